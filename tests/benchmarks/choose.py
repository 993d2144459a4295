"""The time to choose for 100 entries on 300 plots, and the choice on real fields. Exits with 1 if a target is missed.

Usage: python .ci/dev.py bench choose [ROUNDS]
"""

import json
import statistics
import sys
import tempfile
from pathlib import Path

from processes import ADVISOR, measure, printed

from advisor.disk import bundled_files

sys.path.insert(0, str(Path(__file__).parents[1]))
from choosing.real_fields import DATA, scores

TARGET = 8
PATCHY = {"row_correlation": 0.8, "column_correlation": 0.6, "nugget": 0.2}
FIELDS = {
    "even, 20 x 15": {"rows": 20, "columns": 15, "pattern": "even"},
    "patchy, 20 x 15": {"rows": 20, "columns": 15} | PATCHY,
    "patchy, 30 x 10": {"rows": 30, "columns": 10} | PATCHY,
    "two gradients, 30 x 10": {"rows": 30, "columns": 10, "gradient": {"rows": 2.5, "columns": 1.5}},
}


def main(rounds=5):
    small, missed = [*ADVISOR, "advise", bundled_files.examples()["piglets"]], False
    measure(small)
    with tempfile.TemporaryDirectory() as folder:
        spec = Path(folder) / "spec.json"
        for name, field in FIELDS.items():
            keys = {"choose": {"treatments": 100, "field": field}, "assume": {"sigma": 1}}
            spec.write_text(json.dumps(keys | {"goal": {"difference": 2, "test": "pair"}}))
            runs = [(printed([*ADVISOR, "choose", spec, "-f", "json"]), measure(small)[0]) for _ in range(rounds)]
            ratio = statistics.median(seconds / usual for (seconds, _), usual in runs)
            missed |= ratio > TARGET
            types = [one["type"] for one in json.loads(runs[0][0][1])["candidates"]]
            print(
                f"{name:24} {ratio:4.1f} x the small report", "MISSED" if ratio > TARGET else "met", types, flush=True
            )
    for line in scores() if DATA.is_dir() else ["The real fields are absent."]:
        print(line, flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
