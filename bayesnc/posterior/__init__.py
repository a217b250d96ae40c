"""The spike-and-slab posterior: its sampler, and summaries of its draws. docs/posterior.md has the model."""
