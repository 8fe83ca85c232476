"""Phonetic features and syllables."""
