"""Train an HSMM voice and adapt it with factored MLLR. The public API is `fmllr_tools.api`."""

__version__ = "0.3.0"
