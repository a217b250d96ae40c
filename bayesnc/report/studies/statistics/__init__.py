"""What is computed from a study's replicates, before any of it is put into words or tables."""
