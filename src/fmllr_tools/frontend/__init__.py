"""Text, labels and scores to phones, contexts and notes."""
