"""The building blocks of the config's schema."""
