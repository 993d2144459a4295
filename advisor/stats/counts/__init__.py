"""Counts and proportions: their scales, their fits, and simulated trials of them."""
