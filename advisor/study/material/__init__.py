"""What is known of the units before the trial: their covariates, and the blocks that are formed from them."""
