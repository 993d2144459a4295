"""Curves of a response against dose: their fit to a design's own estimates, and what to expect of that."""
