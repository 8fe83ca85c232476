"""Analysis, which turns samples into features."""
