"""Blind listening tests: the page for listeners, the key that its maker keeps, and the scores."""
