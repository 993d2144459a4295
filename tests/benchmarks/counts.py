"""The error rates in docs/methods.md, and the speed of counts against lme4. Exits with 1 if a target is missed.

Usage: python .ci/dev.py bench counts
"""

import shutil
import statistics
import subprocess
import sys
import time

import numpy as np
from processes import ADVISOR, measure

from advisor.disk import bundled_files
from advisor.registry import load_registry
from advisor.stats.counts.simulated_trials import CountTrials

LME4 = """
suppressMessages(library(lme4)); set.seed(1)
d <- expand.grid(treatment = factor(1:5), block = factor(1:4)); d$dish <- factor(1:20)
cat(system.time(for (i in 1:1000) {
  logit <- qlogis(c(.7, .7, .7, .7, .5))[d$treatment] + rnorm(4, 0, .3)[d$block] + rnorm(20, 0, .3)
  d$y <- rbinom(20, 50, plogis(logit))
  suppressMessages(suppressWarnings(glmer(cbind(y, 50 - y) ~ treatment + block + (1 | dish), d, binomial)))
})[["elapsed"]])
"""


def rate(kind, means, blocks, sigma, draws, analyses=("quasi",)):
    block, treatment = np.indices((blocks, len(means))).reshape(2, -1)
    sizes = np.full(len(block), 50.0 if kind == "proportion" else 1.0)
    trials = CountTrials(
        load_registry().families[kind], [treatment, block], [0.3], sizes, sigma, np.array(means), draws
    )
    contrasts = np.eye(len(means))[:, 1:] - np.eye(len(means))[:, :1]
    return [trials.rate(contrasts, 0.05, analysis=name).value for name in analyses]


def main():
    for kind, means in {"count": [1, 3, 10, 100], "proportion": [0.05, 0.2, 0.5, 0.95]}.items():
        for mean in means:
            rates = [rate(kind, [mean] * 4, blocks, sigma, 20_000)[0] for sigma in (0, 0.5) for blocks in (3, 6)]
            print(f"| {kind} {mean:g} |", " | ".join(f"{one:.1%}" for one in rates), "|")
    small, own = ([*ADVISOR, "advise", bundled_files.examples()[name]] for name in ("piglets", "germination"))
    ratio = statistics.median(measure(own)[0] / measure(small)[0] for _ in range(5))
    print(f"The germination report: {ratio:.1f} x the small one; target 3")
    if not shutil.which("Rscript"):
        return int(ratio > 3)
    start = time.perf_counter()
    rate("proportion", [0.7, 0.7, 0.7, 0.7, 0.5], 4, 0.3, 1000)
    ours = time.perf_counter() - start
    theirs = float(subprocess.run(["Rscript", "-e", LME4], capture_output=True, text=True, check=True).stdout)
    print(f"A power from 1,000 trials: {theirs / ours:,.0f} x as fast as lme4's {theirs:.0f} s; target 50")
    return int(ratio > 3 or theirs < 50 * ours)


if __name__ == "__main__":
    sys.exit(main())
