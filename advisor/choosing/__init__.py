"""Choosing a design: every plugin's proposals, tried on one field or herd. steps.py lists the steps."""
