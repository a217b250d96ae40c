"""R's .rds and .RData. Nothing in them is run."""
