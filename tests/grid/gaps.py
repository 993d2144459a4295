"""How far the grid's trials are from their promises, as the methods page has it."""

from grid.margins import gaps, misses
from grid.rates import Experiment, stored_rates
from grid.trials import GRID


def largest_gaps(name):
    """A trial's misses; the most by which a power was overstated, and understated; and its least and most alpha."""
    rates = stored_rates()[name]
    experiment = Experiment(name, rates["means"])
    promised, has_course = experiment.promised(), bool(experiment.trial.course)
    powers = [gap for what, _, gap, _ in gaps(promised, rates, has_course) if what.startswith("power")]
    alphas = [test["alpha"] for effect, test in rates["tests"].items() if not (has_course and effect == "time")]
    found = misses(promised, rates, has_course), max(powers), -min(powers), min(alphas), max(alphas)
    print(name, *(f"{100 * one:.1f}" for one in found[1:]), *found[0], sep=" | ", flush=True)
    return found


def _kind(name):
    trial = GRID[name]
    response = trial.spec.get("response", {})
    if response.get("summary") or response.get("cumulative"):
        return "Summaries of the times"
    if response.get("type") == "score":
        return "Scores"
    if "response" in trial.spec:
        return "Counts and proportions"
    return "Measurements, with lost units" if "loss" in trial.spec["assume"] else "Measurements"


def print_table(found):
    """`found` has each trial's `largest_gaps`."""
    for kind in dict.fromkeys(map(_kind, found)):
        missed, over, under, least, most = zip(
            *(one for name, one in found.items() if _kind(name) == kind), strict=True
        )
        figures = f"{100 * max(over):.1f} | {100 * max(under):.1f} | {100 * min(least):.1f}% to {100 * max(most):.1f}%"
        print(f"| {kind} | {len(missed)} | {sum(not one for one in missed)} | {figures} |")
