"""What a singer does with notes: timing, pitch and vibrato."""
