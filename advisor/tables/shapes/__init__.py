"""How people lay a table out: its header, extra rows, labels written once, and values across."""
