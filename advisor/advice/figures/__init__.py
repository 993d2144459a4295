"""One analysis's precision, power and size needed."""
