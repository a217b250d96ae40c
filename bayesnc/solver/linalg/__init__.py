"""Matrices, views of them, standardising and the Cholesky factor. Nothing here knows of a penalty or a prior."""
