"""The parts of a simulated data model: its predictors, their covariance, the coefficients and the noise."""
