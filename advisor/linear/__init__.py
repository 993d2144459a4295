"""Column spaces, estimability, precision and power: arrays in, frozen results out.

The formulas are in docs/methods.md. No n x n matrix is ever formed: the work is done on cells.
"""
