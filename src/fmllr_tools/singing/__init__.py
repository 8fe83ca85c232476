"""What a singer does with notes. Each module measures one habit on recordings, or performs it."""
