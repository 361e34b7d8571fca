"""Word sequences from a CRF, ordered as a travelling salesman's tour (Kunchukuttan and Bhattacharyya 2012)."""
