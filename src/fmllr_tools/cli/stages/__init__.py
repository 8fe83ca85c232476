"""The seven stage commands."""
