"""A run's folder: its checkpoints and its stored results. docs/results.md describes the format."""
