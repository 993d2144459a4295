"""Random small specs, for property tests."""

import numpy as np
from hypothesis import strategies as st

LEVELS = ("block", "cell", "treatment", "unit")
SMALL = st.integers(-3, 3)  # so narrow that exact dependences are common


def lists_of(elements, size):
    return st.lists(elements, min_size=size, max_size=size)


@st.composite
def designs(draw, equal=False, fewest=0):
    treatments, blocks = draw(st.integers(2, 4)), draw(st.integers(2, 4))
    if equal or draw(st.booleans()):
        table = [[draw(st.integers(max(fewest, 1), 2))] * treatments] * blocks
    else:
        tables = lists_of(lists_of(st.integers(fewest, 2), treatments), blocks)
        table = draw(tables.filter(lambda rows: np.any(rows, axis=0).all() and np.any(rows, axis=1).all()))
    return {"type": "grcbd", "treatments": treatments, "blocks": blocks, "replicates": table}


@st.composite
def values(draw, design, level):
    if level in ("block", "treatment"):
        return draw(lists_of(SMALL, design[f"{level}s"]))
    return [[draw(SMALL if level == "cell" else lists_of(SMALL, n)) for n in row] for row in design["replicates"]]


@st.composite
def specs(draw, levels=LEVELS, measured=None, most=5, **kind):
    """`measured` says whether covariates have values; None mixes the two."""
    design, covariates = draw(designs(**kind)), []
    for index in range(draw(st.integers(1, most))):
        covariate = {"name": f"x{index}", "level": draw(st.sampled_from(levels))}
        if draw(st.booleans()) if measured is None else measured:
            covariate["values"] = draw(values(design, covariate["level"]))
        covariates.append(covariate)
    return {"design": design, "covariates": covariates}


def generic():
    """Stands in for unknown values: whole numbers too large to be related by chance."""
    rng = np.random.default_rng(0)
    return lambda count: rng.integers(-(10**9), 10**9, count).astype(float)
