"""Commands that measure, show and convert."""
