"""Large and combined trials, as whole processes against the small report. Exits with 1 if a target is missed.

Usage: python .ci/dev.py bench large [ROUNDS]
"""

import statistics
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from processes import ADVISOR, measure

from advisor.disk import bundled_files

SPECS, SMALL = Path(__file__).with_suffix(""), [*ADVISOR, "advise", bundled_files.examples()["piglets"]]
LIBRARIES = "import numpy, scipy.special, yaml, typer, pluggy, rich.console, rich.table; from pydantic import BaseModel"
# Each spec's most times the small report, and its most megabytes.
ADVICE = {
    "row_column_combined": (3, 400),
    "crossover_combined": (5, 400),
    "alpha_years_times_combined": (3, 600),
    "alpha_300_at_30_sites": (4, 500),
    "alpha_500_at_30_sites": (6, 600),
    "cows_52_weeks": (3, 600),
}
ENTRIES = "--response yield --treatment entry --block rep --incomplete-block block"


def variety_trial(entries, sites, block_size, at_a_site=None):
    """In two replicates. With `at_a_site`, each site has about so many of the entries."""
    rng, parts = np.random.default_rng(1), []
    merits = rng.normal(size=entries)
    for site in range(sites):
        own = rng.choice(entries, int(at_a_site * rng.uniform(0.5, 1.5)), replace=False) if at_a_site else entries
        means = merits + rng.normal(50 + site % 7, 0.7, entries)
        for rep in range(2):
            order = rng.permutation(own)
            blocks = np.arange(len(order)) // block_size
            values = rng.normal(means[order] + rng.normal(0, 0.8, blocks.max() + 1)[blocks]).round(2)
            parts.append(pd.DataFrame({"site": site, "rep": rep, "block": blocks, "entry": order, "yield": values}))
    return pd.concat(parts).drop(columns=["site"] * (sites == 1))


def daily_records(cows=24, days=400):
    rng, table = np.random.default_rng(1), pd.DataFrame(list(np.ndindex(cows, days)), columns=["cow", "day"])
    errors = rng.normal(size=(cows, days))
    for day in range(1, days):
        errors[:, day] += 0.7 * errors[:, day - 1]
    return table.assign(diet=table["cow"] % 3, milk=(errors + rng.normal(30, 1, (cows, 1))).ravel().round(2))


def jobs(folder):
    """Each one's command, its most times the small report, and its most megabytes."""
    found = {name: ([*ADVISOR, "advise", SPECS / f"{name}.yaml"], *most) for name, most in ADVICE.items()}
    book = [*ADVISOR, "plan", SPECS / "book_4000_plots.yaml", "-o", folder / "book.pdf", "--force"]
    tables = {
        "300 entries at 30 sites": (variety_trial(300, 30, 15), f"{ENTRIES} --site site", 4, 500),
        "850 entries in 100 environments": (variety_trial(850, 100, 10, 75), f"{ENTRIES} --site site", 15, 1000),
        "5,000 entries": (variety_trial(5000, 1, 20), ENTRIES, 15, 1000),
        "400 times": (daily_records(), "--response milk --treatment diet --unit cow --time day", np.inf, 1000),
    }
    for number, (name, (table, roles, *most)) in enumerate(tables.items()):
        table.to_csv(path := folder / f"{number}.csv", index=False)
        found[f"analysing {name}"] = [*ADVISOR, "analyze", path, *roles.split()], *most
    return found | {"a PDF for 4,000 plots": (book, 6, 600)}


def main(rounds=3):
    measure(SMALL)
    ratio = statistics.median(measure(SMALL)[0] / measure([sys.executable, "-c", LIBRARIES])[0] for _ in range(7))
    print(f"{'the small report':44} {ratio:5.2f} x its libraries' imports; target 1.4")
    missed = ratio > 1.4
    with tempfile.TemporaryDirectory() as folder:
        for name, (command, most, most_megabytes) in jobs(Path(folder)).items():
            runs = [(*measure(command), measure(SMALL)[0]) for _ in range(rounds)]
            ratio, megabytes = statistics.median(run[0] / run[2] for run in runs), max(run[1] for run in runs)
            met = ratio <= most and megabytes <= most_megabytes
            missed |= not met
            verdict = f"target {most:g} x and {most_megabytes} MB: {'met' if met else 'MISSED'}"
            print(f"{name:44} {ratio:5.1f} x {megabytes:5.0f} MB; {verdict}", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
