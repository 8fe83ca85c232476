"""Corpora as other programs and publishers lay them out, read into the cells of our table."""
