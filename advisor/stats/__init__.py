"""The statistics: arrays in, frozen results out. Nothing here knows of specs, files or wording.

Shapes are given for T treatments, n units and p covariates. A matrix of `vectors` has a column for each vector over
the units, in the short coordinates of structure/projections.py. docs/methods.md has the formulas in one place.
"""
