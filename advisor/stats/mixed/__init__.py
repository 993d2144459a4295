"""Linear mixed models: covariances, REML, and Kenward-Roger's tests. They work at fitted or at assumed variances."""
