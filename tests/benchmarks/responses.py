"""The time of several responses and of each kind; then the error rates of scores and of --variance-by.

It exits with 1 if a target is missed. Usage: python .ci/dev.py bench responses [ROUNDS] [TRIALS]
"""

import copy
import statistics
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from processes import ADVISOR, measure

from advisor import analyze
from advisor.disk import bundled_files
from advisor.registry import load_registry
from advisor.stats.counts.simulated_trials import CountTrials

SPECS = Path(__file__).with_name("responses")
SHARES = {"even": [0.1, 0.2, 0.4, 0.2, 0.1], "skewed": [0.6, 0.25, 0.1, 0.05]}
SCORED = [(4, 1, 3.0), (8, 1, 2.2), (4, 10, 1.5)]  # blocks, scores in a plot, and the log odds ratio
SDS = np.array([1.0, 1, 1, 4])


def times(rounds):
    """Whether every target is met."""
    examples, is_met = bundled_files.examples(), True
    jobs = [(SPECS / "three.yaml", SPECS / "one.yaml", 2)]
    kinds = [examples["blight"], examples["scores"], SPECS / "final_share.yaml", SPECS / "median_time.yaml"]
    for spec, beside, target in [*jobs, *((one, examples["piglets"], 3) for one in kinds)]:
        own, other = ([*ADVISOR, "advise", one] for one in (spec, beside))
        measure(own)
        ratio = statistics.median(measure(own)[0] / measure(other)[0] for _ in range(rounds))
        print(f"{spec.stem}: {ratio:.1f} x {beside.stem}; target {target}")
        is_met &= ratio <= target
    return is_met


def rate_of_a_pair(family, blocks, scores, shift, analysis="quasi"):
    block, treatment = np.indices((blocks, 4)).reshape(2, -1)
    means, sizes = family.natural(shift * np.array([0, 1, 0.5, 0.5])), np.full(len(block), float(scores))
    trials = CountTrials(family, [treatment, block], [0.7], sizes, 0.5 * (scores > 1), means, 10_000)
    return trials.rate(np.array([[1.0], [-1], [0], [0]]), 0.05, analysis=analysis).value


def rates_of_scores():
    for name, shares in SHARES.items():
        ranks = load_registry().families["score"].with_shares([*"12345"][: len(shares)], np.array(shares))
        wald = copy.copy(ranks)
        wald.is_tested_on_link = True
        for blocks, scores, shift in SCORED:
            ways = [(ranks, "quasi"), (wald, "quasi"), (ranks, "plain")]
            found = [[rate_of_a_pair(one, blocks, scores, size, way) for size in (0, shift)] for one, way in ways]
            print(f"| {name} | {blocks} | {scores} |", " | ".join(f"{a:.1%}; {b:.0%}" for a, b in found), "|")


def rates_of_unequal_variances(trials):
    rng = np.random.default_rng(1)
    for blocks, is_blocked in [(4, False), (8, False), (4, True), (8, True)]:
        block, treatment = np.indices((blocks, 4)).reshape(2, -1)
        roles, found = {"response": "y", "treatment": "t"} | ({"block": "b"} if is_blocked else {}), []
        for _ in range(trials):
            table = pd.DataFrame({"b": block, "t": treatment, "y": rng.normal(0, SDS[treatment])})
            fits = [
                one.models[one.main_model] for one in (analyze(table, **roles, variance_by=by) for by in (None, "t"))
            ]
            found.append([p < 0.05 for fit in fits for p in (fit.p_value, fit.differences[-1].p_value)])
        cells = " | ".join(f"{f:.1%}; {pair:.1%}" for f, pair in np.mean(found, axis=0).reshape(2, 2))
        print(f"| {blocks} {'blocks' if is_blocked else 'units of each, no blocks'} | {cells} |")


def main(rounds=3, trials=1000):
    is_met = times(rounds)
    rates_of_scores()
    rates_of_unequal_variances(trials)
    return int(not is_met)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
