"""The `fmllr` command line. A command is one thin module that defines `command`.

Heavy imports go inside its function, so that `--help` stays quick.
"""
