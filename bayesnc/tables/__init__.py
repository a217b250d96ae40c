"""From a user's file to a design matrix."""
