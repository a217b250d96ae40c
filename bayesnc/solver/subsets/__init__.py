"""Least squares on subsets of the columns: chosen step by step, improved by exchanges, or proved to be the best."""
