"""Files on disk: those that ship with the package, and those that it writes."""
