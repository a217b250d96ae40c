"""The moves of the sampler, a file for each. Every one leaves the posterior unchanged."""
