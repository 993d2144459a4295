"""The efficiency of the designs that are searched for, and the time of their books. Exits with 1 if a target is missed.

Usage: python .ci/dev.py bench designs [ROUNDS]
"""

import json
import statistics
import sys
import tempfile
from pathlib import Path

import pandas as pd
from processes import ADVISOR, measure

from advisor.disk import bundled_files

sys.path.insert(0, str(Path(__file__).parents[1]))
from efficiencies import BLOCKSDESIGN, TABU_SEARCH, alpha, efficiency_of, row_column

TIME_TARGETS, MOST_MEGABYTES = {(500, 2, 20): 2, (1000, 2, 20): 3}, 1000


def main(rounds=7):
    small, missed = [*ADVISOR, "advise", bundled_files.examples()["piglets"]], False
    jobs = [(size, alpha(*size), ["block"], least - 0.0001) for size, least in BLOCKSDESIGN.items()]
    jobs += [(size, row_column(*size), ["row", "column"], least) for size, least in TABU_SEARCH.items()]
    jobs += [((5000, 2, 20), alpha(5000, 2, 20), ["block"], 0)]
    measure(small)
    with tempfile.TemporaryDirectory() as folder:
        spec, book = Path(folder) / "spec.json", Path(folder) / "book.csv"
        for size, keys, factors, least in jobs:
            spec.write_text(json.dumps(keys))
            command = [*ADVISOR, "plan", spec, "--seed", "1", "-o", book, "--force"]
            runs = [(measure(command), measure(small)[0]) for _ in range(rounds if size in TIME_TARGETS else 1)]
            ratio = statistics.median(seconds / usual for (seconds, _), usual in runs)
            megabytes, found = max(run[0][1] for run in runs), efficiency_of(pd.read_csv(book), factors)
            met = found >= least and ratio <= TIME_TARGETS.get(size, ratio) and megabytes < MOST_MEGABYTES
            missed |= not met
            line = (
                f"{size!s:16} {found:.5f} (at least {least:.5f}) {ratio:4.1f} x the small report, {megabytes:4.0f} MB"
            )
            print(line, "met" if met else "MISSED", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
