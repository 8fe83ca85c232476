"""From running text to scripts."""
