"""Studies: the config, the computation of a replicate, the runner and the store."""
