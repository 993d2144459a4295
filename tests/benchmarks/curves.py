"""The time for advice on a curve, and of batched fits against a loop of R nls. Exits with 1 if a target is missed.

Usage: python .ci/dev.py bench curves [ROUNDS]
"""

import statistics
import subprocess
import sys
import time

import numpy as np
from processes import ADVISOR, measure

from advisor.disk import bundled_files
from advisor.stats.curves.dose_curve import Estimand, Parameters
from advisor.stats.curves.expected_curve import TRIALS, ExpectedCurve
from advisor_curves import LogLogistic, QuadraticPlateau

MOST_TIMES_SMALL, LEAST_TIMES_R = 3, 30
DOSES = np.array([0.0, 60, 120, 180, 240, 300])
CURVES = [(QuadraticPlateau(), Parameters(4.5, 4.5, 190)), (LogLogistic(), Parameters(4.5, 4.5, 100, 2))]
# R fits the same means, from the true values, and makes no interval.
LOOP = """
set.seed(1); dose <- c({doses}); truth <- list({start})
mean_at <- function(start, change, landmark, slope = 1) {{ u <- dose / landmark; start + change * ({shape}) }}
cat(system.time(for (i in 1:{trials}) {{
  y <- do.call(mean_at, truth) + rnorm(length(dose), 0, 0.2)
  try(nls(y ~ mean_at({names}), start = truth), silent = TRUE)
}})[["elapsed"]])
"""


def times_r(curve, parameters):
    known = dict(list(parameters._asdict().items())[: 3 + curve.has_slope])
    start = ", ".join(f"{name} = {value}" for name, value in known.items())
    script = LOOP.format(
        doses=", ".join(map(str, DOSES)), start=start, shape=curve.in_r, trials=TRIALS, names=", ".join(known)
    )
    theirs = float(subprocess.run(["Rscript", "-e", script], capture_output=True, check=True).stdout)
    expected, began = (
        ExpectedCurve(Estimand(curve, curve.landmark), parameters, DOSES, np.ones(6), 0.05),
        time.perf_counter(),
    )
    expected.outlook(0.04 * np.eye(6), 15)
    return theirs / (time.perf_counter() - began)


def main(rounds=5):
    small, missed = [*ADVISOR, "advise", bundled_files.examples()["piglets"]], False
    measure(small)
    for spec in (bundled_files.CONFIGS / "guide" / "nitrogen.yaml", bundled_files.examples()["ed50"]):
        ratio = statistics.median(measure([*ADVISOR, "advise", spec])[0] / measure(small)[0] for _ in range(rounds))
        missed |= ratio > MOST_TIMES_SMALL
        print(f"{spec.stem:18} {ratio:5.1f} x the small report", flush=True)
    for curve, parameters in CURVES:
        ratio = statistics.median(times_r(curve, parameters) for _ in range(rounds))
        missed |= ratio < LEAST_TIMES_R
        print(f"{curve.title:18} {ratio:5.1f} x as fast as nls", flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
