"""The jobs whose reports are compared: every example and case, and seeded specs and tables of every kind.

They use only the released API, so that any commit can run them.
"""

import random
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import advisor

ROOT = Path(__file__).parents[2]
SPECS, TABLES, SIMULATED, SURVEYS = 700, 250, 60, 16
FACTORIALS = [{"A": 2, "B": 2}, {"N": [0, 60, 120], "water": ["dry", "wet"]}, {"A": 2, "B": 2, "C": 2}]


def every_job():
    """By name. Tables are written to the working folder."""
    jobs = {}
    for pattern in ["configs/*.yaml", "plugins/**/example*.yaml", "tests/cases/*/*.yaml"]:
        for path in sorted(set(ROOT.glob(pattern)) - {ROOT / "configs" / "plugins.yaml"}):
            name = f"{path.parent.name}-{path.stem}"
            for command in (advisor.advise, advisor.simulate, partial(advisor.plan, seed=7)):
                jobs[f"{name}-{getattr(command, '__name__', 'plan')}"] = partial(command, path)
    for seed in range(SPECS):
        jobs[f"spec-{seed}-advise"] = partial(with_spec, advisor.advise, spec, seed)
        jobs[f"spec-{seed}-plan"] = partial(with_spec, partial(advisor.plan, seed=seed), spec, seed)
    for seed in range(0, SPECS, 40):
        values = {"assume.sigma": [1, 2], "goal.alpha": "0.01,0.05"} if seed % 80 else {"design.blocks": "2:4"}
        jobs[f"spec-{seed}-vary"] = partial(with_spec, partial(advisor.vary, values=values), spec, seed)
    for seed in range(SIMULATED):
        for command in (advisor.advise, advisor.simulate):
            jobs[f"simulated-{seed}-{command.__name__}"] = partial(with_spec, command, simulated, seed)
    for name in ("advise", "plan"):
        jobs |= {f"rare-{at}-{name}": partial(rare, name, at) for at in range(len(RARE))}
    for seed in range(SURVEYS):
        jobs[f"survey-{seed}"] = partial(with_spec, advisor.advise, surveyed, seed)
    jobs["wide-table"] = wide_analysis
    return jobs | {f"table-{seed}": partial(analysis, seed) for seed in range(TABLES)}


def with_spec(command, make, seed):
    return command(make(random.Random(seed), f"{make.__name__}-{seed}"))


def some(rng, chance, **keys):
    """Each of the keys, with this chance."""
    return {key: value for key, value in keys.items() if rng.random() < chance}


def table(rng, name):
    """A trial with a covariate at each level, and now and then a fault."""
    draw, treatments, blocks = np.random.default_rng(rng.randrange(10**9)), rng.choice([2, 3, 4, 5]), rng.randint(2, 5)
    treatments = 55 if rng.random() < 0.02 else treatments
    counts = draw.choice(rng.choice([[1], [1], [2], [3], [1, 2, 3], [0, 1, 1], [0, 2]]), (blocks, treatments))
    b, t = (np.repeat(index.ravel(), counts.ravel()) for index in np.indices(counts.shape))
    cell, n = b * treatments + t, len(b)
    columns = {"weight": draw.normal(size=n) + t * rng.choice([0, 0, 2]), "age": draw.normal(size=n), "dose": t * 10.0}
    columns |= {"rain": draw.normal(size=blocks)[b], "sun": draw.normal(size=blocks)[b]}
    columns |= {"heat": draw.normal(size=counts.size)[cell], "pounds": 2.2 * columns["weight"], "one": np.ones(n)}
    y = (
        50
        + 0.6 * t
        + rng.choice([0, 2]) * draw.normal(size=blocks)[b]
        + rng.choice([1, 1, 1, 1, 1, 0]) * columns["age"]
    )
    y += draw.normal(size=n) * (rng.random() > 0.03) + rng.choice([0, 0, 2]) * (draw.normal(size=counts.size)[cell])
    y += columns["weight"] * rng.choice([0, 1, t]) + rng.choice([0, 0, 0, 2]) * t * b
    frame = pd.DataFrame({"t": [f"T{x}" for x in t], "block": [f"B{x}" for x in b], "site": b % 2, "y": y} | columns)
    for column, value in some(rng, 0.07, y=None, weight=None, t=rng.choice(["t1", "Total", "#N/A", None])).items():
        frame.loc[frame.index[: rng.choice([1, n // 3 + 1])], column] = value
    frame.assign(**some(rng, 0.03, whole_plot=1)).to_csv(f"{name}.csv", index=False)
    return {"data": f"{name}.csv", "treatment": "t"} | some(rng, 0.85, block=rng.choice(["block", ["site", "block"]]))


def column_names(rng):
    return rng.sample(["weight", "age", "rain", "sun", "heat", "dose", "pounds", "one"], rng.randint(0, 3))


def analysis(seed):
    rng = random.Random(seed)
    options = some(rng, 0.2, subsets=True, control="T1", alpha=0.01, model=rng.choice(["one_way", "ancova"]))
    return advisor.analyze(**table(rng, f"table-{seed}"), response="y", covariates=column_names(rng), **options)


def design(rng, name):
    """Its keys, its factors, and the number of its treatments."""
    kind = rng.choice(["rcbd", "grcbd", "grcbd", "uneven", "ch1", "ch2", "crd", "latin", "split", "layout"])
    treatments = rng.choice([2, 3, 4, 5, ["a", "A", "b"], *FACTORIALS[:2], rng.choice(FACTORIALS)])
    sizes = treatments.values() if isinstance(treatments, dict) else [treatments]
    count, blocks = int(np.prod([size if isinstance(size, int) else len(size) for size in sizes])), rng.randint(2, 5)
    keys = {"type": kind, "treatments": treatments}
    if kind == "layout":
        keys = {"type": kind, **table(rng, name)}
        return keys, ["block"] * ("block" in keys), None
    if kind == "crd":
        return keys | {"replicates": rng.choice([1, 4, 9, [rng.randint(2, 5) for _ in range(count)]])}, [], count
    if kind == "latin":
        squares = some(rng, 0.4, squares=2, shared=rng.choice(["rows", "both"]))
        return keys | {"type": "latin_square"} | squares, ["row", "column"], count
    if kind == "split":
        keys = {"type": "split_plot", "main_treatments": {"A": rng.randint(2, 3)}, "sub_treatments": {"B": 3}}
        size = rng.choice(["blocks", "blocks", "replicates"])
        factors = ["block"] * (size == "blocks") + ["whole_plot"]
        return keys | {size: blocks}, factors, 3 * keys["main_treatments"]["A"]
    replicates = 1 if kind == "rcbd" else rng.randint(1, 4)
    if kind == "uneven":
        sizes = rng.choice([[1, 2, 3], [0, 1, 1], [2, 2, 2, 1], [0, 2]])
        keys["type"], replicates = "grcbd", [rng.choices(sizes, k=count) for _ in range(blocks)]
    return keys | {"blocks": blocks, "replicates": replicates}, ["block"], count


def covariate(rng, number, keys, factors, count):
    levels = [*factors, *factors, "unit", "unit", "cell", "cell", "treatment"]
    level = {"ch1": "block", "ch2": "cell"}.get(keys["type"], rng.choice(levels))
    found = {"name": f"x{number}"} | ({} if keys["type"].startswith("ch") and number % 2 else {"level": level})
    found |= some(rng, 0.8, explains=rng.choice([0.02, 0.1, 0.25, 0.3, 0.7 if number == 0 else 0, 1.0 * (number == 0)]))
    blocks, draw = keys.get("blocks"), partial(rng.randint, 0, rng.choice([0, 1, 9, 9, 9, 9]))
    if rng.random() < 0.5 and count:
        if level == "treatment" or (level == "block" and blocks):
            found["values"] = [draw() for _ in range(blocks if level == "block" else count)]
        elif level == "cell" and factors == ["block"]:
            found["values"] = [[draw() for _ in range(count)] for _ in range(blocks)]
    return found | some(rng, 0.3, cost=rng.choice([1, 20]))


def goal(rng, keys, count):
    found = some(rng, 0.15, alpha=0.01, power=0.9)
    found |= rng.choice([{}, {"difference": 0.002}, *[{"difference": rng.choice([1.5, 3, 8, "10%"])}] * 5])
    if count and rng.random() < 0.25:
        found = {"treatment_means": [rng.choice([10, 11, 14]) + 3 * (at == 0) for at in range(count)]}
    factors = ["A", "B"] if keys["type"] == "split_plot" else keys.get("treatments")
    factors = list(factors) if keys["type"] == "split_plot" or isinstance(factors, dict) else []
    contrasts = [{"type": "control", "adjust": rng.choice(["none", "dunnett", "bonferroni"])}]
    contrasts += [{"type": "pairwise", "adjust": "tukey"} | ({"factor": factors[0]} if factors else {})]
    contrasts += [{"type": "polynomial"} | ({"factor": factors[0], "within": factors[1]} if factors else {})]
    contrasts += [[2, -1, -1, *[0] * (count - 3)]] if (count or 0) > 2 else []
    found |= some(rng, 0.2, contrasts=[rng.choice(contrasts)])
    tests = ["pair", "tukey", "dunnett", "bonferroni", "overall"] * (keys["type"] != "split_plot")
    tests += ["effects", ":".join(factors[:2])] * bool(factors) + ["contrasts"] * 3 * ("contrasts" in found)
    return found | some(rng, 0.35, test=rng.choice(tests))


def spec(rng, name):
    keys, factors, count = design(rng, name)
    found = {"design": keys, "goal": goal(rng, keys, count)} | some(rng, 0.3, name="A trial")
    found["covariates"] = [covariate(rng, at, keys, factors, count) for at in range(rng.choice([0, 1, 1, 2, 2, 3]))]
    assume = rng.choice([{"sigma": 2, "mean": 30}] * 6 + [{"cv": "8%", "mean": 30}, {"mean": 30}])
    assume = assume | some(rng, 0.75, **{f"{factor}_sd": rng.choice([0, 1, 3]) for factor in factors})
    found["assume"] = assume | some(rng, 0.2, cell_sd=1)
    if keys["type"] == "layout":
        found["covariates"] = [{"name": one, "explains": 0.3} for one in column_names(rng)] + found["covariates"][:1]
    if rng.random() < 0.12:
        found["assume"] = {"pilot": table(rng, f"{name}-pilot") | {"response": "y"}} | some(rng, 0.2, sigma=2)
        found["covariates"] = [*column_names(rng), *found["covariates"][: rng.randint(0, 1)]]
    elif rng.random() < 0.12 and len(found["covariates"]) < 3 and not isinstance(keys.get("replicates"), list):
        found["costs"] = {"unit": 10} | some(rng, 0.5, budget=rng.choice([30, 400, 1500]))
        found["costs"] |= some(rng, 0.7, **dict.fromkeys(factors, 25))
    if rng.random() < 0.12:
        weights = [None if rng.random() < 0.02 else round(rng.gauss(30, 4), 1) for _ in range(170)]
        pd.DataFrame({"tag": range(170), "weight": weights}).to_csv(f"{name}-units.csv", index=False)
        found["units"] = {"data": f"{name}-units.csv", "id": "tag"} | some(rng, 0.7, block_on="weight")
    layout = {"columns": 5, "order": "serpentine", "numbering": "sequential", "together": True, "response": "dry mass"}
    return found | {"plan": some(rng, 0.2, **layout)}


def simulated(rng, name):
    treatments = rng.choice([3, 4, FACTORIALS[0]])
    found = {"simulation": {"runs": 24}, "goal": some(rng, 0.6, difference=rng.choice([0.001, 3, 12]))}
    found["goal"] |= some(rng, 0.3, contrasts=[{"type": "control", "adjust": rng.choice(["none", "dunnett"])}])
    if rng.random() < 0.5:
        variables = [{"name": f"w{at}"} | some(rng, 0.25, slope=0.1, range=4, sd=0, measured=False) for at in range(2)]
        keys = {"type": "soil", "blocks": rng.choice([2, 4, [3, 5]]), "replicates": 2, "variables": variables}
        keys |= some(rng, 0.4, missing=[0, 0.3], two_way_ancova=True, missing_loses="sample")
        return found | {"design": keys | {"treatments": treatments}, "assume": some(rng, 0.5, sigma=2)}
    draw, (row, column) = np.random.default_rng(rng.randrange(10**9)), np.indices((rng.choice([8, 9]), 8))
    wet = draw.normal(size=row.shape)
    y = 30 + rng.choice([0, 1]) * row + rng.choice([0, 3]) * wet + draw.normal(size=row.shape)
    plots = pd.DataFrame({"row": row.ravel(), "column": column.ravel(), "y": y.ravel(), "wet": wet.ravel(), "one": 1})
    plots[rng.randint(0, 1) :].to_csv(f"{name}.csv", index=False)
    keys = {"type": "field", "data": f"{name}.csv", "row": "row", "column": "column", "response": "y"}
    return found | {"design": keys | {"treatments": treatments}, "covariates": ["wet", "one"][: rng.randint(0, 2)]}


def surveyed(rng, name):
    draw = np.random.default_rng(rng.randrange(10**9))
    x, y = draw.integers(0, 30, (2, 60)) * rng.choice([1, 20])
    clay = x * rng.choice([0, 1]) + draw.normal(size=60) + 500 * (np.arange(60) == rng.choice([0, -1]))
    pd.DataFrame({"x": x, "y": y, "clay": clay, "twice": 2 * clay}).to_csv(f"{name}.csv", index=False)
    slope = {"name": "slope", "mean": 900, "sd": rng.choice([0, 1]), "range": 1} | some(rng, 0.5, gradient={"x": 1})
    keys = {"type": "soil", "treatments": 4, "blocks": 4, "replicates": 2, "variables": ["clay", "twice", slope]}
    survey = {"data": f"{name}.csv"} | some(rng, 0.5, corner={"x": 25, "y": 5})
    return {"design": keys | {"survey": survey, "plot_size": {"x": 1, "y": 2}}, "simulation": {"runs": 10}}


def alike(count, level, **keys):
    return [{"name": f"x{at}", "level": level, "explains": 0.8 / count / (1 + at % 3)} | keys for at in range(count)]


BLOCKS = {"type": "grcbd", "treatments": 3, "blocks": 6, "replicates": 4}
SPLIT = {"type": "split_plot", "main_treatments": 2, "sub_treatments": 2}
NOISE = {"assume": {"sigma": 2, "block_sd": 1}, "goal": {"difference": 1.5}}
NEARLY = [[[t + 0.01 * ((b * t + at) % 3) * (at + 1) ** b for t in range(3)] for b in range(3)] for at in range(2)]
# Specs for sentences that the seeded ones seldom reach.
RARE = [
    NOISE | {"design": BLOCKS, "covariates": alike(25, "unit")},
    NOISE | {"design": BLOCKS, "covariates": [one | {"cost": at} for at, one in enumerate(alike(8, "unit"))]},
    NOISE | {"design": BLOCKS, "covariates": alike(13, "unit", cost=0.1), "costs": {"unit": 1, "budget": 900}},
    NOISE | {"design": BLOCKS, "goal": {"difference": 2, "contrasts": "control", "test": "2 vs 1"}},
    NOISE
    | {
        "design": BLOCKS | {"blocks": 3},
        "covariates": [one | {"values": v} for one, v in zip(alike(2, "cell"), NEARLY, strict=True)],
    },
    NOISE | {"design": BLOCKS | {"treatments": 60, "blocks": 25}},
    NOISE | {"design": BLOCKS | {"blocks": 2, "replicates": 1}, "covariates": alike(1, "unit", explains=0.99)},
    {"design": SPLIT | {"replicates": 1}, "assume": {"sigma": 1}},
    {"design": SPLIT | {"blocks": 2}, "covariates": [{"name": "x", "level": "whole_plot", "values": [1, 2, 4, 8]}]},
]


def rare(command, at):
    return getattr(advisor, command)(RARE[at], **({"seed": 1} if command == "plan" else {}))


def wide_analysis():
    """More subsets than are tried, and more reasons to leave out a row than are told."""
    frame = pd.DataFrame(np.random.default_rng(1).normal(size=(60, 12))).add_prefix("x").assign(t=np.arange(60) % 3)
    for at in range(6):
        frame.iloc[at, at] = None
    return advisor.analyze(frame, response="x0", treatment="t", covariates=[*frame][1:-1], subsets=True)
