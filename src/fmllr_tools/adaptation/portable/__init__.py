"""Learning a portable transform: its statistics, and its estimator."""
