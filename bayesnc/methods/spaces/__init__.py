"""The candidates of each built-in method: its starts, its grids and its stopping rules."""
