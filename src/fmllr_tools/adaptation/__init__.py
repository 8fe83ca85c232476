"""Adapts a voice to recordings: gathers statistics, estimates transforms and applies them."""
