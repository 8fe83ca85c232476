"""One thin module a command, each with a `command`. Heavy imports go inside the functions."""
