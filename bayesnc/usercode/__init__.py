"""Importing users' Python, running their R, and noticing when either has changed."""
