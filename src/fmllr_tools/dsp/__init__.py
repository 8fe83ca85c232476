"""Signal processing: analysis, vocoders, and the code that they share."""
