"""A feed-forward network for each distance between two source words, which says whether they are inverted."""
