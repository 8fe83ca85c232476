"""From vocoded lines to the finished sound: mixing, resampling, loudness and peaks."""
