"""Vocoders, which turn features into samples."""
