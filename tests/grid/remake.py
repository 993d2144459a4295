"""Make the stored rates again: python .ci/dev.py grid [--all | --gaps] [PATTERN]

Without --all, only those that no longer tie with the code are made. PATTERN picks trials by name.
With --gaps nothing is made: it prints each trial's largest gaps, and then the table of docs/methods.md.
"""

import argparse
import json
import re
import time
from functools import reduce
from multiprocessing import Pool

import numpy as np
from scipy import special

from advisor import advise
from advisor.advice.figures.planned_analysis import as_run
from advisor.stats.inference.hypotheses import OVERALL
from advisor.stats.least_squares.rejection_rates.draws import ROUGH
from advisor.study.loading import load_study
from grid.gaps import largest_gaps, print_table
from grid.margins import misses
from grid.rates import BOOKS, FILE, TIE_TOLERANCE, TRIALS, Experiment, stored_rates
from grid.trials import GRID
from structures import REGISTRY

_MIDDLING = 0.6  # where a wrong promise shows most
_BEYOND_DOUBT = 5  # standard errors


def _pattern(levels, effect):
    """Means (treatments, times) that differ in one effect alone. The first factor changes fastest."""
    parts = [np.linspace(-1, 1, count) if name in effect else np.ones(count) for name, count in levels.items()]
    return reduce(np.multiply.outer, parts).reshape(-1, levels.get("time", 1), order="F")


def middling_means(name):
    """Means at which the advice promises each effect a middling power. They only decide where the grid looks."""
    trial = GRID[name]
    design = advise(trial.spec | {"assume": {}, "response": {}}).design
    levels = {factor: len(labels) for factor, labels in (design.treatment_factors or {}).items()}
    levels = levels or {"treatment": len(design.treatments)}
    levels |= {"time": len(design.times)} if design.times else {}
    kind = trial.spec.get("response", {}).get("type", "normal")
    base = np.array(trial.course or [advise(trial.spec).response.mean or 0])
    kind = kind if trial.has_means_at_times or "times" not in trial.spec else "normal"
    is_score = kind == "score"
    low, span = (1, trial.spec["response"]["levels"] - 1) if is_score else (0, 1)

    def means(sizes):
        change = sum(size * _pattern(levels, effect.split(":")) for effect, size in sizes.items())
        change = change * np.array(trial.growth or 1)
        if kind == "proportion" or is_score:
            return (low + span * special.expit(special.logit((base - low) / span) + change)).round(4).tolist()
        return (base * np.exp(change) if kind == "count" else base + change).round(3).tolist()

    def powers(sizes):
        """The whole advice would search for sizes too, which is slow."""
        analysis = as_run(load_study(Experiment(name, means(sizes)).spec, REGISTRY), covariates, ROUGH)
        tests = analysis.questions.effects or {"treatment": OVERALL}
        found = zip(tests, analysis.tests(tests.values()), strict=True)
        return {effect: test.power(analysis.alternative).value for effect, test in found}

    covariates = range(len(trial.spec.get("covariates", ())))
    effects = powers({next(iter(levels)): 0.2})
    sizes = dict.fromkeys(sorted(effects), 0.4 * trial.spec["assume"].get("sigma", 1))
    for _ in range(6):
        promised = powers(sizes)
        if all(abs(promised[effect] - _MIDDLING) < 0.1 for effect in sizes):
            break
        for effect in sizes:
            reached = special.ndtri(np.clip(promised[effect], 0.07, 0.999)) + 1.7
            sizes[effect] *= np.clip((special.ndtri(_MIDDLING) + 1.7) / reached, 0.5, 2) ** 0.9
    return means(sizes)


def remade(name):
    """A trial's rates. One that misses its promise beyond doubt is not tried to the end."""
    start = time.perf_counter()
    experiment, p_values = Experiment(name, middling_means(name)), []
    while len(p_values) < BOOKS:
        p_values += [experiment.p_values(seed) for seed in range(len(p_values), len(p_values) + 50)]
        rates = experiment.rates(p_values)
        if misses(experiment.promised(), rates, bool(experiment.trial.course), _BEYOND_DOUBT):
            break
    found = misses(experiment.promised(), rates, bool(experiment.trial.course))
    print(f"{name} ({rates['trials']} trials, {time.perf_counter() - start:.0f} s): {'; '.join(found) or 'kept'}")
    return name, rates


def is_stale(name):
    stored = stored_rates().get(name)
    if stored is None:
        return True
    experiment = Experiment(name, stored["means"])
    tie = experiment.tie()
    if len(tie) != len(stored["tie"]) or not np.allclose(tie, stored["tie"], atol=TIE_TOLERANCE):
        return True
    is_cut_short = stored["trials"] < TRIALS
    return is_cut_short and not misses(experiment.promised(), stored, bool(experiment.trial.course), _BEYOND_DOUBT)


def _if_stale(name):
    return remade(name) if is_stale(name) else (name, None)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="")
    parser.add_argument("--all", action="store_true")
    parser.add_argument("--gaps", action="store_true")
    parser.add_argument("--workers", type=int)
    asked = parser.parse_args()
    names = [name for name in GRID if re.search(asked.pattern, name)]
    with Pool(asked.workers) as pool:
        if asked.gaps:
            print_table(dict(zip(names, pool.map(largest_gaps, names, chunksize=1), strict=True)))
            return
        for name, rates in pool.imap_unordered(remade if asked.all else _if_stale, names):
            if rates is not None:  # each is saved at once, as the whole takes long
                every = stored_rates() | {name: rates}
                lines = [f"{json.dumps(one)}: {json.dumps(every[one])}" for one in GRID if one in every]
                FILE.with_suffix(".new").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")
                FILE.with_suffix(".new").replace(FILE)


if __name__ == "__main__":
    main()
