"""Sources of data: for each, its config entry and how it is drawn. Numba and scipy are imported only to draw."""
