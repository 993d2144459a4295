"""`advisor analyze` against statsmodels, and its growth with rows. Exits with 1 if a target is missed.

Usage: python .ci/dev.py bench analyze. statsmodels takes minutes, and about 4 GB.
"""

import json
import math
import statistics
import sys
import tempfile
from pathlib import Path

from processes import ADVISOR, measure

TREATMENTS, BLOCKS, ROWS, GROWTH = 500, 200, 100_000, 8
# Units fall into cells at random, so the design is unbalanced. A child's peak memory starts from its parent's,
# so the table is made in a process of its own.
MAKE = f"""
import sys, numpy as np, pandas as pd
rng, n = np.random.default_rng(1), int(sys.argv[2])
t, b, x = rng.integers({TREATMENTS}, size=n), rng.integers({BLOCKS}, size=n), rng.standard_normal(n)
y = 50 + np.sin(t) / 10 + np.cos(b) + x + rng.standard_normal(n)
pd.DataFrame(dict(t=t, b=b, x=x, y=y)).round(4).to_csv(sys.argv[1], index=False)
"""
# It is spared the interaction model, whose design matrix would not fit in memory, and all means and tests.
STATSMODELS = """
import json, sys, pandas as pd
from statsmodels.formula.api import ols
data = pd.read_csv(sys.argv[1])
terms = dict(one_way="", two_way="+ C(b)", ancova="+ x", two_way_ancova="+ C(b) + x")
print(json.dumps({name: ols(f"y ~ C(t) {more}", data).fit().ssr for name, more in terms.items()}))
"""


def timed(command, path, rounds):
    """The median seconds, the peak megabytes and the JSON printed."""
    runs = []
    for _ in range(rounds):
        with path.open("w") as output:
            runs.append(measure(command, output))
    return statistics.median(run[0] for run in runs), max(run[1] for run in runs), json.loads(path.read_text())


def analyze(folder, rows):
    table = folder / f"{rows}.csv"
    measure([sys.executable, "-c", MAKE, table, str(rows)])
    flags = ["--response", "y", "--treatment", "t", "--block", "b", "--covariate", "x", "--format", "json"]
    found = timed([*ADVISOR, "analyze", table, *flags], folder / "out.json", 3)
    print(f"advisor, {rows:>9,} rows {found[0]:7.2f} s {found[1]:6.0f} MB", flush=True)
    return found


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        small, middle, large = (analyze(folder, ROWS * times) for times in (1, GROWTH // 2, GROWTH))
        theirs = timed([sys.executable, "-c", STATSMODELS, folder / f"{ROWS}.csv"], folder / "out.json", 1)
    print(f"statsmodels, {ROWS:,} rows {theirs[0]:5.1f} s {theirs[1]:6.0f} MB")
    agree = all(math.isclose(small[2]["models"][name]["sse"], sse, rel_tol=1e-9) for name, sse in theirs[2].items())
    # Start-up costs hide growth in a small table, so the last doubling is the one that counts.
    time, memory = (large[index] / middle[index] for index in (0, 1))
    targets = {
        "the sums of squares agree": agree,
        f"{theirs[0] / small[0]:.0f} x as fast as statsmodels; target 10": theirs[0] >= 10 * small[0],
        f"twice the rows take {time:.2f} x the time; target 2.4": time <= 2.4,
        f"twice the rows take {memory:.2f} x the memory; target 2.4": memory <= 2.4,
    }
    for text, met in targets.items():
        print(f"{text}: {'met' if met else 'MISSED'}")
    return int(not all(targets.values()))


if __name__ == "__main__":
    sys.exit(main())
