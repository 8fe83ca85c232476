"""Statistics, estimators and transforms."""
