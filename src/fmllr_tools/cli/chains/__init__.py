"""Commands that only chain the stages."""
