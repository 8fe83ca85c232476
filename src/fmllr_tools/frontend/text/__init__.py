"""Turns running text into scripts."""
