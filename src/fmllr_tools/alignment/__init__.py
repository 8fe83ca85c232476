"""Phone and state times of recordings, and the E step."""
