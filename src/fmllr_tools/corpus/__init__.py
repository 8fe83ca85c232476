"""The corpus table, the data folder and selection."""
