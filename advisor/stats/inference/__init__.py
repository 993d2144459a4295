"""Differences, intervals and multiplicity, written once for any fit, before a trial or after it."""
