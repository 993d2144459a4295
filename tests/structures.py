"""One small spec for each structure. The means give a middling power, where a wrong promise shows most."""

from pathlib import Path

import numpy as np

from advisor import plan
from advisor.registry import load_registry
from nature import nature_of
from world import World

REGISTRY = load_registry()
CASES = Path(__file__).parent / "cases" / "structure"
RCBD = {"type": "rcbd", "treatments": 3, "blocks": 4}
CRD = {"type": "crd", "treatments": 3, "replicates": 5}
SPLIT = {"type": "split_plot", "main_treatments": {"water": 2}, "sub_treatments": {"variety": 3}, "blocks": 4}
LATTICE = {"type": "layout", "data": str(CASES / "lattice.csv"), "treatment": "variety", "block": "rep"}
LATTICE |= {"incomplete_block": "block"}
PIGS = {"unit_name": "pen", "subsamples": {"count": 3, "name": "pig"}}
THREE, SIX = [0, 1, 2], [0, 1.5, 0.5, 2.5, 0.5, 3.5]
COURSES = [[0, 0, 0, 0], [0, 0.5, 1, 1.5], [0.5, 1, 2, 2.5]]


def spec(design, means, covariates=(), keys=None, **assume):
    found = {"design": design, "assume": {"sigma": 1, **assume}, "goal": {"treatment_means": means}}
    return found | {"covariates": list(covariates)} | (keys or {})


def covariate(level, explains=0.6):
    return [{"name": "x", "level": level, "explains": explains}]


def ramp(count, span):
    return np.linspace(0, span, count).tolist()


STRUCTURES = {
    "blocks": spec(RCBD, THREE, block_sd=1),
    "together": spec(RCBD | {"type": "grcbd", "replicates": 3}, THREE, keys={"plan": {"together": True}}, cell_sd=0.7),
    "extra controls": spec(RCBD | {"replicates": [2, 1, 1]}, [0, 1, 1.5]),
    "cell values at places": spec(
        RCBD | {"type": "grcbd", "replicates": 3},
        THREE,
        [{"name": "x", "level": "cell", "explains": 0.7, "values": [[1, 4, 2], [6, 3, 5], [2, 7, 1], [5, 4, 8]]}],
        cell_sd=1.2,
    ),
    "covariate at two levels": spec(
        CRD, THREE, [{"name": "x", "explains": {"unit": 0.3, "pig": 0.6}}], PIGS, subsample_sd=2
    ),
    "pens": spec(RCBD, THREE, keys=PIGS, subsample_sd=1),
    "pens with their own covariate": spec(RCBD, THREE, covariate("pen"), PIGS, subsample_sd=1),
    "pigs with a covariate": spec(RCBD, THREE, covariate("pig"), PIGS, sigma=0.5, subsample_sd=2.5),
    "sites": spec(RCBD | {"blocks": 2}, THREE, keys={"sites": 4}, site_sd=2, site_treatment_sd=0.7),
    "sites with a covariate": spec(
        RCBD | {"blocks": 2}, [0, 0.5, 1], covariate("unit"), {"sites": 4}, site_treatment_sd=0.3
    ),
    "sites and years": spec(RCBD | {"blocks": 2}, THREE, keys={"sites": 4, "years": 3}, site_treatment_sd=0.5),
    "split plot at sites": spec(SPLIT | {"blocks": 2}, SIX, keys={"sites": 3}, whole_plot_sd=1, site_treatment_sd=0.5),
    "latin squares in years": spec({"type": "latin_square", "treatments": 3}, THREE, keys={"years": 3}, row_sd=1),
    "two times": spec(RCBD, [[0, 0], [0, 1], [1, 2]], keys={"times": [14, 28]}, time_correlation=0.5),
    "times": spec(CRD, COURSES, keys={"times": 4}, time_correlation=0.6),
    "uneven times in blocks": spec(
        RCBD, COURSES, keys={"times": [1, 2, 5, 7]}, time_correlation=0.7, lasting_correlation=0.4, block_sd=1
    ),
    "times with a covariate": spec(CRD, COURSES, covariate("unit"), {"times": 4}, time_correlation=0.7),
    "pens at times": spec(RCBD, COURSES, keys=PIGS | {"times": 4}, sigma=0.8, subsample_sd=1, time_correlation=0.5),
    "times at sites": spec(RCBD | {"blocks": 2}, COURSES, keys={"times": 4, "sites": 3}, time_correlation=0.5),
    "one slope across strata": spec(SPLIT, SIX, covariate("unit", 0.7), sigma=1.7, whole_plot_sd=0.6),
    "unbalanced split plot": spec(SPLIT | {"blocks": None, "replicates": [5, 3]}, SIX, whole_plot_sd=1),
    "incomplete blocks": spec(LATTICE, [0.1 * at for at in range(25)], incomplete_block_sd=0.5),
    "alpha": spec({"type": "alpha", "treatments": 14, "replicates": 3, "block_size": 4}, ramp(14, 2.5), block_sd=1),
    "many entries": spec({"type": "alpha", "treatments": 49, "replicates": 2}, ramp(49, 2.2), block_sd=0.7),
    "rows and columns": spec(
        {"type": "row_column", "treatments": 12, "replicates": 3, "latinised": True},
        ramp(12, 3),
        row_sd=1,
        column_sd=0.5,
    ),
    "sparse entries": spec(
        {
            "type": "partially_replicated",
            "treatments": 45,
            "entries_per_site": 30,
            "replicated": 10,
            "checks": 1,
            "blocks": 3,
        },
        ramp(46, 2.5),
        keys={"sites": 3},
        block_sd=0.7,
        site_treatment_sd=0.5,
    ),
    "carry-over": spec({"type": "crossover", "treatments": 3, "subjects": 6, "carry_over": True}, THREE, subject_sd=2),
    "strips": spec(
        {"type": "strip_plot", "row_treatments": 2, "column_treatments": 3, "blocks": 4},
        SIX,
        row_strip_sd=1,
        column_strip_sd=0.7,
    ),
    "lost units": spec(RCBD | {"blocks": 6}, THREE, sigma=1.2, loss=0.15, block_sd=1),
    "lost subplots": spec(SPLIT | {"blocks": 6}, SIX, sigma=1.5, loss=0.1, whole_plot_sd=0.7),
}


def filled_book(spec, seed=1):
    """The spec's book, with its covariates and its response drawn by the world. No treatment has any effect."""
    book = plan(spec, seed=seed).to_frame()
    world = World(book, nature_of(spec, book), np.random.default_rng(seed))
    means = dict.fromkeys(book["treatment"], [0] * world.times)
    response = book.columns[book.columns.get_loc("seed") - 1]  # under the name that the spec gives it
    return world.book.assign(**{response: world.responses(means, 1)[0]})
