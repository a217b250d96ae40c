"""`tune`, with the folds and the search; and a file for each method, with its settings and candidates.

Checking a config imports this package, so compiled code and scipy are imported only inside functions.
"""
