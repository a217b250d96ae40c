"""A chain, with the data that it sweeps over, its start and its plan."""
