"""Choosing a method's settings by held-out error: grids, the search, folds and scoring."""
