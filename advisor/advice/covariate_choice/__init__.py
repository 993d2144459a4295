"""Which covariates to measure, and whether they could do in place of blocks."""
