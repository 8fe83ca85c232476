"""Turns a score into a script."""
