"""Pages and pictures: reports, listening tests and inspection."""
