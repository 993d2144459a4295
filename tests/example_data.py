"""Makes the invented tables that ship in configs/guide. To write them again: python tests/example_data.py"""

import csv
import io
from pathlib import Path

import numpy as np

CONFIGS = Path(__file__).parents[1] / "configs" / "guide"
VARIETIES = ["Alder", "Birch", "Cedar", "Elm", "Hazel", "Holly", "Larch", "Maple", "Oak", "Rowan", "Willow", "Yew"]
DIETS = ["control", "yeast", "enzyme", "both"]


def wheat_last_year():
    rng = np.random.default_rng(1)
    effects, rows = rng.normal(0, 0.45, 10), [["plot", "rep", "variety", "yield"]]
    for rep, level in enumerate(rng.normal(6.2, 0.4, 4), 1):
        for place, at in enumerate(rng.permutation(10), 1):
            rows.append([100 * rep + place, rep, VARIETIES[at], round(level + effects[at] + rng.normal(0, 0.42), 2)])
    return rows


def piglets_last_year():
    """Pens of four, in blocks that were formed on weight."""
    rng = np.random.default_rng(2)
    rows, weights = [["tag", "pen", "block", "diet", "start_weight", "gain"]], np.sort(rng.normal(7.5, 1.1, 96))
    for block, own in enumerate(weights.reshape(6, 16), 1):
        for at, (diet, pen) in enumerate(zip(rng.permutation(4), rng.permutation(own).reshape(4, 4), strict=True), 1):
            level = 420 + (0, 25, 15, 45)[diet] + rng.normal(0, 14)
            for weight in pen:
                gain = level + 28 * (weight - 7.5) + rng.normal(0, 32)
                rows.append([2500 + len(rows), 4 * (block - 1) + at, block, DIETS[diet], round(weight, 1), round(gain)])
    return rows


def piglet_weights():
    rng = np.random.default_rng(3)
    litters = np.repeat(np.arange(6), 8)
    weights = 7.5 + rng.normal(0, 0.6, 6)[litters] + rng.normal(0, 0.9, 48)
    rows = [[2601 + at, litters[at] + 1, "FM"[at % 2], round(weights[at], 1)] for at in range(48)]
    return [["tag", "litter", "sex", "start_weight"], *rows]


def _filled(name, response, draw):
    import advisor

    rng, plots = np.random.default_rng(4), advisor.plan(CONFIGS / f"{name}.yaml", seed=7).plots
    shared = {key: rng.normal() for key in dict.fromkeys((k, plot[k]) for plot in plots for k in ("block", "plot"))}
    rows = [plot | {response: draw(plot, shared, rng)} for plot in plots]
    return [list(rows[0]), *(list(row.values()) for row in rows)]


def wheat_this_year():
    effects = dict(zip(VARIETIES, np.random.default_rng(1).normal(0, 0.45, 12), strict=True))

    def draw(plot, shared, rng):
        return round(6.4 + effects[plot["treatment"]] + 0.4 * shared["block", plot["block"]] + rng.normal(0, 0.42), 2)

    return _filled("wheat", "yield", draw)


def piglets_this_year():
    def draw(plot, shared, rng):
        level = 420 + (0, 25, 15, 65)[DIETS.index(plot["treatment"])] + 14 * shared["plot", plot["plot"]]
        return round(level + 28 * (plot["start_weight"] - 7.5) + rng.normal(0, 32))

    return _filled("weaners", "gain", draw)


def nitrogen_this_year():
    def draw(plot, shared, rng):
        level = 9.2 - 4.8 * max(1 - float(plot["treatment"]) / 210, 0) ** 2
        return round(level + 0.3 * shared["block", plot["block"]] + rng.normal(0, 0.4), 2)

    return _filled("nitrogen", "yield", draw)


def text_of(table):
    csv.writer(buffer := io.StringIO(), lineterminator="\n").writerows(table())
    return buffer.getvalue()


TABLES = [wheat_last_year, piglets_last_year, piglet_weights, wheat_this_year, piglets_this_year, nitrogen_this_year]

if __name__ == "__main__":
    for table in TABLES:
        (CONFIGS / f"{table.__name__}.csv").write_text(text_of(table), "utf-8")
