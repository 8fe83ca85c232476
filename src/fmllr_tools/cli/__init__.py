"""The `fmllr` command line."""
