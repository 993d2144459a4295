"""The advice on 100 seeded specs that combine features, against the small report. Exits with 1 if a target is missed.

Usage: python .ci/dev.py bench ordinary [COUNT]
"""

import json
import statistics
import sys
import tempfile
from pathlib import Path

from ordinary_specs import ordinary_spec
from processes import ADVISOR, measure

from advisor.disk import bundled_files

SMALL = [*ADVISOR, "advise", bundled_files.examples()["piglets"]]
MOST_TIMES, MOST_MEGABYTES = 6, 600


def main(count=100):
    small, runs = [], []
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(count):
            small += [measure(SMALL)[0]] if seed % 5 == 0 else []
            (path := Path(folder, "spec.json")).write_text(json.dumps(ordinary_spec(seed)))
            runs.append((*measure([*ADVISOR, "advise", path]), seed))
    ratios = sorted((seconds / statistics.median(small), seed) for seconds, _, seed in runs)
    megabytes = max(run[1] for run in runs)
    print(f"The median is {statistics.median(ratio for ratio, _ in ratios):.1f} x the small report.")
    print(f"The slowest is {ratios[-1][0]:.1f} x; target {MOST_TIMES}.")
    print(f"The most memory is {megabytes:.0f} MB; target {MOST_MEGABYTES}.")
    slow = [f"{seed} ({ratio:.1f} x)" for ratio, seed in ratios if ratio > MOST_TIMES]
    print(f"Over the target are the seeds {', '.join(slow)}." if slow else "None is over the target.")
    return int(bool(slow) or megabytes > MOST_MEGABYTES)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
