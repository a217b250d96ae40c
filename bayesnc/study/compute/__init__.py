"""One replicate: its data, its fits and their scores."""
