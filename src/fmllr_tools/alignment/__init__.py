"""Finds the phone and state times of recordings, and runs the E step."""
