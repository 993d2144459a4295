"""Tables of a field's plots, and yield maps."""
