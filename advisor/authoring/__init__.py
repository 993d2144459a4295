"""For plugin authors: a project to start from, and the checks that any plugin must pass."""
