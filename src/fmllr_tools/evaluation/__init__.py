"""Measures, reports and listening tests."""
