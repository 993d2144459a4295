"""`advisor analyze` on 200 entries in alpha designs at 10 sites, against lmerTest. Exits with 1 if a target is missed.

Usage: python .ci/dev.py bench mixed. Needs R with lmerTest and pbkrtest, and OpenBLAS for the comparison to be fair.
"""

import json
import math
import random
import shutil
import statistics
import sys
import tempfile
from itertools import product
from pathlib import Path

from processes import ADVISOR, printed

SITES, REPLICATES, ENTRIES, BLOCK_SIZE, LOST = 10, 2, 200, 10, 0.03
ROLES = "--response yield --treatment entry --site site --block rep --incomplete-block block --format json"


def write_trial(path):
    rng, lines = random.Random(1), ["site,rep,block,entry,yield"]
    merits = [rng.gauss(0, 1) for _ in range(ENTRIES)]
    at_sites = [[merit + rng.gauss(site, 0.7) for merit in merits] for site in range(SITES)]
    for site, rep in product(range(SITES), range(REPLICATES)):
        blocks = [rng.gauss(50, 0.8) for _ in range(ENTRIES // BLOCK_SIZE)]
        for plot, entry in enumerate(rng.sample(range(ENTRIES), ENTRIES)):
            value = (
                "" if rng.random() < LOST else f"{at_sites[site][entry] + rng.gauss(blocks[plot // BLOCK_SIZE], 1):.2f}"
            )
            lines.append(f"{site},{rep},{plot // BLOCK_SIZE},{entry},{value}")
    path.write_text("\n".join(lines) + "\n")


def main(rounds=3):
    if not shutil.which("Rscript"):
        sys.exit("This benchmark needs R. On Debian: apt install r-cran-lmertest r-cran-pbkrtest libopenblas0-pthread")
    with tempfile.TemporaryDirectory() as folder:
        write_trial(table := Path(folder, "trial.csv"))
        commands = [
            [*ADVISOR, "analyze", table, *ROLES.split()],
            ["Rscript", Path(__file__).with_name("mixed.R"), table],
        ]
        printed(commands[0])  # to warm the caches
        ours, theirs = zip(*(map(printed, commands) for _ in range(rounds)), strict=True)
    test = json.loads(ours[0][1])["models"]["as_randomised"]["effects"]["entry"]
    figures = zip((test["f"], test["error_df"]), map(float, theirs[0][1].split()), strict=True)
    ratio = statistics.median(other[0] / own[0] for own, other in zip(ours, theirs, strict=True))
    print(
        "advisor {:.2f} s; lmerTest {:.1f} s".format(
            *(statistics.median(s for s, _ in runs) for runs in (ours, theirs))
        )
    )
    targets = {
        "F and its error df agree to 0.1%": all(math.isclose(*pair, rel_tol=1e-3) for pair in figures),
        f"{ratio:.1f} x as fast; target 15, aiming at 25": ratio >= 15,
    }
    for text, met in targets.items():
        print(f"{text}: {'met' if met else 'MISSED'}")
    return int(not all(targets.values()))


if __name__ == "__main__":
    sys.exit(main())
