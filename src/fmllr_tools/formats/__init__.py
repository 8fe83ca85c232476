"""Readers and writers of file formats: audio, scores, labels, tables, features and voices."""
