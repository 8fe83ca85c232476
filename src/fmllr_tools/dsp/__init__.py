"""Signal processing: what analysis and the vocoders share."""
