"""The front end: turns text, labels and scores into phones, contexts and notes."""
