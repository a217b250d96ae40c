"""From a fit and the truth to a number."""
