"""From what a user has to a corpus table: cutting, transcribing and finding notes."""
