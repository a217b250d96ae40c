"""The report of one fit to a user's file."""
