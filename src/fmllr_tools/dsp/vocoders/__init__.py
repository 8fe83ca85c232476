"""From features to samples."""
