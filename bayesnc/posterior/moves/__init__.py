"""The moves of the sampler, a file for each. Every one leaves the posterior unchanged.

Each states its gain, from `make bench ONLY=moves`, but for the two that are the Gibbs sampler itself.
"""
