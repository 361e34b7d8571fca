"""Additive counts for each sentence, and scores from their sums."""
