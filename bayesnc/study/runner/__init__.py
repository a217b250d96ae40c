"""Tasks, the backends that run them, the identity of a result, and the store."""
