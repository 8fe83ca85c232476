"""Takes out of a recording what a voice should not learn: silence, hum and steady noise."""
