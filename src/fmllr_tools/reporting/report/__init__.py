"""One offline page on which to compare voices by number, eye and ear."""
