"""Small helpers for names and messages, which every layer uses."""
