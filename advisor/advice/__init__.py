"""Before a trial: the model and covariates to use, the precision to expect, and the size needed."""
