"""Holds the vocoders, which turn features into samples."""
