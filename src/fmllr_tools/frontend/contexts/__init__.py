"""Contextual factors, full-context labels and the questions about them."""
