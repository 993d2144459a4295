"""Which treatment goes where: by algebra where that is optimal, and else by a search that is the same everywhere."""
