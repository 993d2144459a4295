"""Searches for good layouts."""
