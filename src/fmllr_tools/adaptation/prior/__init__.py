"""The default estimator: kernel ridge regression with cross-validated prior weights."""
