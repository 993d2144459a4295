"""Least-squares fits: to a measured response, to many simulated ones, and as expected under assumed noise."""
