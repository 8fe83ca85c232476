"""Analysis and vocoders."""
