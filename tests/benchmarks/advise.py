"""Whole-process time and memory, as ratios measured in one run. Exits with 1 if a target is missed.

Usage: python .ci/dev.py bench advise [ROUNDS]
"""

import json
import random
import statistics
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from processes import ADVISOR, measure

from advisor.disk import bundled_files

YARDSTICK, SMALL = "import pandas, scipy.stats", "small report (piglets)"
MOST_MEGABYTES = 1000


class Job(NamedTuple):
    command: list
    against: str | None = None
    target: float | None = None


def advise(folder, design, level):
    spec = {
        "design": design,
        "covariates": [{"name": f"x{n}", "level": level, "explains": 0.1 * n} for n in (1, 2, 3)],
        "assume": {"sigma": 2, "block_sd": 1.5},
        "goal": {"difference": 1},
    }
    path = folder / f"{level}.json"
    path.write_text(json.dumps(spec))
    return [*ADVISOR, "advise", path]


def plan(folder):
    rng = random.Random(1)
    rows = (f"{n},{rng.gauss(30, 4):.1f},{rng.gauss(60, 5):.0f},{rng.gauss(3, 1):.2f}" for n in range(5000))
    (folder / "herd.csv").write_text("\n".join(["tag,weight,age,fat", *rows]))
    spec = {"design": {"type": "rcbd", "treatments": 4, "blocks": 1250}, "covariates": ["weight", "age", "fat"]}
    (folder / "herd.json").write_text(json.dumps(spec | {"units": {"data": "herd.csv", "id": "tag"}}))
    return [*ADVISOR, "plan", folder / "herd.json", "--output", folder / "book.csv", "--force"]


def jobs(folder):
    wide = {"type": "rcbd", "treatments": 2000, "blocks": 4}
    deep = {"type": "grcbd", "treatments": 50, "blocks": 200, "replicates": 100}
    return {
        YARDSTICK: Job([sys.executable, "-c", YARDSTICK]),
        SMALL: Job([*ADVISOR, "advise", bundled_files.examples()["piglets"]], YARDSTICK, 1),
        "--version": Job([*ADVISOR, "--version"], SMALL, 1 / 3),
        "--help": Job([*ADVISOR, "--help"], SMALL, 1 / 3),
        "2,000 x 4, 3 unit covariates": Job(advise(folder, wide, "unit"), SMALL, 5),
        "50 x 200 x 100, 3 block covariates": Job(advise(folder, deep, "block"), SMALL, 5),
        "plan 5,000 units on 3 covariates": Job(plan(folder), SMALL, 10),
    } | {
        path.stem: Job([*ADVISOR, "advise", path], SMALL, 5 if path.stem.endswith("costs") else 3)
        for path in sorted((Path(__file__).parent / "specs").glob("*.yaml"))
    }


def main(rounds=7):
    with tempfile.TemporaryDirectory() as folder:
        todo = jobs(Path(folder))
        # Interleaved, so that a busy spell slows all alike. The first round only warms the caches.
        runs = [{name: measure(job.command) for name, job in todo.items()} for _ in range(rounds + 1)][1:]
    missed = False
    for name, job in todo.items():
        seconds, megabytes = statistics.median(run[name][0] for run in runs), max(run[name][1] for run in runs)
        line = f"{name:40} {seconds:5.2f} s {megabytes:5.0f} MB"
        if job.against:
            ratio = statistics.median(run[name][0] / run[job.against][0] for run in runs)
            met = ratio < job.target and megabytes < MOST_MEGABYTES
            missed |= not met
            line += f"  {ratio:.2f} x {job.against}; target {job.target:.2g}: {'met' if met else 'MISSED'}"
        print(line)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
