"""Seeded specs of ordinary size, which combine designs and features as consultations do."""

import random

FACTORIALS = [{"A": 2, "B": 2}, {"A": 2, "B": 3}, {"A": 3, "B": 4}, {"A": 2, "B": 2, "C": 2}]


def _design(rng):
    """Its keys, and the names of its groupings."""
    pick = rng.choice
    few, blocks = pick([3, 4, 5, 6, 8, *FACTORIALS]), pick([3, 4, 5, 6])
    rows, columns = pick([(3, 4), (4, 4), (4, 5), (4, 6), (5, 6)])
    designs = {
        "crd": ({"treatments": few, "replicates": pick([4, 6, 10])}, []),
        "rcbd": ({"treatments": pick([few, few, 12, 20]), "blocks": blocks}, ["block"]),
        "grcbd": ({"treatments": few, "blocks": blocks, "replicates": pick([2, 3])}, ["block"]),
        "latin_square": ({"treatments": pick([4, 5, 6]), "squares": pick([1, 1, 2])}, ["row", "column"]),
        "split_plot": (
            {"main_treatments": pick([2, 3]), "sub_treatments": pick([2, 3, 4, 6]), "blocks": blocks},
            ["block", "whole_plot"],
        ),
        "split_split_plot": (
            {"main_treatments": 2, "sub_treatments": pick([2, 3]), "sub_sub_treatments": pick([2, 3]), "blocks": 3},
            ["block", "whole_plot", "subplot"],
        ),
        "strip_plot": (
            {"row_treatments": pick([2, 3]), "column_treatments": pick([3, 4]), "blocks": blocks},
            ["block", "row_strip", "column_strip"],
        ),
        "alpha": ({"treatments": pick([12, 20, 30, 48, 100]), "replicates": pick([2, 3])}, ["replicate", "block"]),
        "row_column": (
            {"treatments": rows * columns, "replicates": pick([2, 3]), "rows": rows, "columns": columns},
            ["row", "column"],
        ),
        "incomplete_block": ({"treatments": pick([6, 7, 9]), "blocks": pick([10, 12, 14]), "block_size": 3}, ["block"]),
        "augmented": ({"treatments": pick([30, 60, 120]), "checks": pick([3, 4]), "blocks": 6}, ["block"]),
        "partially_replicated": ({"treatments": pick([40, 80]), "checks": 2, "blocks": 4}, ["block"]),
        "crossover": (
            {"treatments": pick([2, 3, 4]), "subjects": pick([12, 24]), "carry_over": pick([False, True])},
            ["subject", "period"],
        ),
        "confounded": ({"treatments": FACTORIALS[-1], "replicates": pick([2, 3, 4]), "block_size": 4}, ["block"]),
    }
    kind = pick([*designs, "rcbd", "rcbd", "crd", "split_plot", "alpha"])
    keys, groupings = designs[kind]
    if kind == "crossover" and keys["treatments"] == 2:
        keys["carry_over"] = False  # two periods cannot show it
    return {"type": kind, **keys}, groupings


def ordinary_spec(seed):
    """The same one for the same seed."""
    rng = random.Random(seed)
    pick, (design, groupings) = rng.choice, _design(rng)

    def is_so(chance):
        return rng.random() < chance

    kind = pick(["normal"] * 7 + ["log", "count", "proportion"])
    sd = 2 if kind == "normal" else 0.3
    response = {"name": "y", "type": kind} | ({"out_of": 50} if kind == "proportion" else {})
    assume = {"mean": "60%" if kind == "proportion" else 20, "sigma": sd}
    assume |= {f"{name}_sd": sd * pick([0.5, 1]) for name in groupings if is_so(0.6)}
    goal = {"difference": pick(["10%", "15%", "20%"]), "test": pick([None, None, "pair", "tukey", "dunnett"])}
    spec = {"design": design, "response": response, "assume": assume, "goal": goal}
    if is_so(0.3):
        spec["sites"] = pick([2, 3, 4, 6])
    if is_so(0.12):
        spec["years"] = pick([2, 3])
    if is_so(0.25):
        spec["subsamples"], assume["subsample_sd"] = pick([2, 4, 10]), sd
    if is_so(0.25):
        spec["times"], assume["time_correlation"] = pick([2, 3, 4, 6]), 0.6
        response |= {"cumulative": False} if kind in ("count", "proportion") else {}
    if is_so(0.15):
        assume["loss"] = pick([0.05, 0.1])
    levels = [pick(["unit", "unit", *groupings]) for _ in range(pick([0, 0, 1, 1, 2]))]
    spec["covariates"] = [{"name": f"x{at}", "level": one, "explains": 0.3} for at, one in enumerate(levels)]
    if is_so(0.2):
        spec["costs"] = {"unit": 50, "budget": pick([None, 30_000])} | ({"site": 1000} if "sites" in spec else {})
    return spec
