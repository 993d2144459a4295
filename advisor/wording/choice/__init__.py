"""The sentences and sections of a choice of design."""
