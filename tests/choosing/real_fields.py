"""A design chosen on one set of real yields, and scored on another. The tables are agridat's, and not shipped."""

import os
from pathlib import Path

import pandas as pd

from advisor import choose
from choosing.trials import analysed, at_places

DATA = Path(os.environ.get("ADVISOR_TEST_DATA", Path(__file__).parents[3] / "shared")) / "data"


def pairs():
    """By name: the plots to choose on, those to score on, and the numbers of treatments to try."""
    corn, wheat = (pd.read_csv(DATA / f"{name}.tsv", sep="\t") for name in ("smith.corn", "mercer.wheat.uniformity"))
    first, later = (corn.assign(y=corn[year]) for year in ("y1895", "y1897"))
    south, north = wheat.assign(y=wheat.grain).query("row <= 10"), wheat.assign(y=wheat.grain).query("row > 10")
    return {
        "Smith, 1895 for 1897": (first, later, (6, 20, 40)),
        "Mercer, rows 1-10 for 11-20": (south, north, (10, 25, 50)),
        "Mercer, rows 11-20 for 1-10": (north, south, (10, 25, 50)),
    }


def scored(known, later, treatments, trials):
    """The winner and complete blocks, each with its true SED on the later plots over that many randomisations."""
    table = {"data": known, "row": "row", "column": "col", "response": "y"}
    found = choose({"choose": {"treatments": treatments, "field": {"table": table}}, "goal": {"test": "pair"}})
    values = later.pivot(index="row", columns="col", values="y").to_numpy()
    both = found.candidates[0], next(one for one in found.candidates if one.is_usual)
    return [(one, analysed(one.spec, lambda book: {"response": at_places(book, values)}, trials)) for one in both]


def scores(trials=400):
    for name, (known, later, counts) in pairs().items():
        for count in counts:
            (best, (true, reported, error)), (usual, (blocked, _, other)) = scored(known, later, count, trials)
            shapes = [(one.factor, one.rows, one.columns) for one in best.blocks]
            spread = true / blocked * ((error / true) ** 2 + (other / blocked) ** 2) ** 0.5
            yield f"{name}, {count} treatments: {best.title} {shapes}, on {best.units} plots against {usual.units}"
            ratios = f"{best.sed / usual.sed:.2f} promised, {true / blocked:.2f} ± {spread:.2f} found"
            yield f"  SED over that of complete blocks: {ratios}"
            yield f"  SED: {best.sed:.3g} promised, {true:.3g} found, {reported:.3g} reported"
