"""Trains base voices."""
