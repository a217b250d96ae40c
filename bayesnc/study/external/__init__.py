"""Users' methods: Python functions, R functions and scikit-learn estimators."""
