"""From a score to a script."""
