"""The methods that run on this package's own solver and sampler."""
