"""What one cell holds: a number, a unit of measurement, or text that could pass for a formula."""
