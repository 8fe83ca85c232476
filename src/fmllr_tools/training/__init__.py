"""Training of base voices."""
