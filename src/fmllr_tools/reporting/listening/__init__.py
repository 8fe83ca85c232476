"""Blind listening tests: the page for listeners, the key that stays with the maker, and the scores."""
