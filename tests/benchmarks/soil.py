"""`advisor simulate` on the paper's study, against lm and gstat. Exits with 1 if a target is missed.

Usage: python .ci/dev.py bench soil. Needs R with gstat, which takes several minutes over the whole study.
The R loop computes only each fit's MSE, AIC and BIC; ours also gives type I errors, power and intervals.
"""

import csv
import json
import math
import shutil
import statistics
import sys
from pathlib import Path

from processes import ADVISOR, measure, printed

HERE = Path(__file__).parent
SIMULATE = [*ADVISOR, "simulate", HERE.parents[1] / "configs" / "soil_paper.yaml"]
RUNS = 500


def main():
    if not shutil.which("Rscript"):
        sys.exit("This benchmark needs R with gstat. On Debian: apt install r-cran-gstat")
    rows = json.loads(printed([*SIMULATE, "--format", "json"])[1])["rows"]
    before = [measure(SIMULATE) for _ in range(5)]
    theirs, table = printed(["Rscript", HERE / "soil.R", str(RUNS)])
    ours = statistics.median(seconds for seconds, _ in before + [measure(SIMULATE) for _ in range(5)])
    alone = statistics.median(measure([*SIMULATE, "--workers", "1"])[0] for _ in range(5))
    short, long = (measure([*SIMULATE, "--runs", str(RUNS * times)])[1] for times in (4, 40))
    print(f"lm and gstat {theirs:.0f} s; advisor {ours:.2f} s; one worker {alone:.2f} s ({theirs / alone:.0f} x)")
    gaps = []
    for row, other in zip(rows, csv.DictReader(table.splitlines()), strict=False):
        error = math.hypot(row["monte_carlo_error"]["mse_mean"], float(other["mse_error"]))
        gaps.append(abs(row["mse_mean"] - float(other["mse"])) / error)
        print(row["blocks"], row["model"], row["missing"], f"MSE {row['mse_mean']:.1f}; R {float(other['mse']):.1f}")
    targets = {
        f"the MSEs are at most {max(gaps):.1f} standard errors apart; target 3.5": max(gaps) < 3.5,
        f"{theirs / ours:.0f} x as fast; target 150, aiming at 300": theirs >= 150 * ours,
        f"ten times the runs take {long / short:.2f} x the memory ({long:.0f} MB); target 1.2": long <= 1.2 * short,
    }
    for text, met in targets.items():
        print(f"{text}: {'met' if met else 'MISSED'}")
    return int(not all(targets.values()))


if __name__ == "__main__":
    sys.exit(main())
