"""What portable transforms know of a frame, and how they change it."""
