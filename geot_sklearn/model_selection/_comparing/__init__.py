"""Scores, the ranking, and the comparison that holds them."""
