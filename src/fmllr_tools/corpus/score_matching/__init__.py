"""Pairing a score with its recording and labels, and repairing what disagrees."""
