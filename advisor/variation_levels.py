"""A level is what a covariate or a noise term is constant within: one of these, or any other factor's name."""

TREATMENT = "treatment"
BLOCK = "block"  # the factor that condition CH1 is about
CELL = "cell"  # the units that share a treatment and a class of every factor
UNIT = "unit"
