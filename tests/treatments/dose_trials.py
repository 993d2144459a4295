"""Trials of doses, and curves written out afresh from their textbook forms."""

import numpy as np
import pandas as pd

# Root lengths (cm) of ryegrass at concentrations (mM) of ferulic acid: Inderjit, Streibig and Olofsdotter (2002),
# Physiologia Plantarum 114, 422-428, as in the R package drc.
_ROOTS = {
    0: [7.58, 8.0, 8.3285714, 7.25, 7.375, 7.9625],
    0.94: [8.3555556, 6.9142857, 7.75],
    1.88: [6.8714286, 6.45, 5.9222222],
    3.75: [1.925, 2.8857143, 4.2333333],
    7.5: [1.1875, 0.8571429, 1.0571429],
    15: [0.6875, 0.525, 0.825],
    30: [0.25, 0.22, 0.44],
}
RYEGRASS = pd.DataFrame([(dose, one) for dose, own in _ROOTS.items() for one in own], columns=["dose", "y"])

# Each has the level, the change, the dose that places it, and any slope.
FORMS = {
    "quadratic": lambda x, a, b, c: a + b - b * (1 - x / c) ** 2,
    "linear_plateau": lambda x, a, b, c: np.where(x < c, a + b * x / c, a + b),
    "quadratic_plateau": lambda x, a, b, c: np.where(x < c, a + b - b * (1 - x / c) ** 2, a + b),
    "mitscherlich": lambda x, a, b, c: a + b * (1 - 0.5 ** (x / c)),
    "log_logistic": lambda x, a, b, c, d=2: a + b * x**d / (c**d + x**d),
}
DOSES = [0, 50, 100, 150, 200, 300]
PLACES = {"quadratic": 190, "linear_plateau": 125, "quadratic_plateau": 170, "mitscherlich": 60, "log_logistic": 90}


def guess(kind):
    """The keys for a rise from 4 to 9."""
    if kind in ("mitscherlich", "log_logistic"):
        slope = {"slope": 2} if kind == "log_logistic" else {}
        return {"type": kind, "start": 4, "end": 9, "ed50": PLACES[kind], **slope}
    return {"type": kind, "start": 4, "best": 9, "optimum": PLACES[kind]}


def planned(kind, doses=DOSES, sigma=0.3, **keys):
    design = {"type": "rcbd", "treatments": doses, "blocks": 4}
    return {"design": design, "curve": guess(kind) | keys, "assume": {"sigma": sigma}}


def in_blocks(kind, seed, doses=DOSES, sigma=0.3, place=None):
    rng, dose, block = np.random.default_rng(seed), np.tile(doses, 4), np.repeat(range(4), len(doses))
    means = FORMS[kind](dose, 4, 5, place or PLACES[kind]) + rng.normal(0, 1, 4)[block]
    return pd.DataFrame({"block": block, "dose": dose, "y": rng.normal(means, sigma)})
