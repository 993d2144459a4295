"""R, for the tests of printed code. Loading its packages takes seconds, so one session forks for each script."""

import atexit
import shutil
import subprocess
from functools import cache
from pathlib import Path

import pytest


@cache
def _session():
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "encoding": "utf-8", "bufsize": 1}
    process = subprocess.Popen(["Rscript", Path(__file__).with_suffix(".R")], **pipes)
    atexit.register(process.communicate)
    return process, set(process.stdout.readline().split())


def needs_r(*packages):
    if not shutil.which("Rscript") or not _session()[1] >= set(packages):
        pytest.skip(f"running this R code needs {', '.join(['R', *packages])}")


def run_r(script, folder):
    """The numbers that a script prints."""
    (folder / "all.R").write_text(script, "utf-8")
    process = _session()[0]
    process.stdin.write(f"{folder.resolve()}\n")
    answer = process.stdout.readline().strip()
    assert answer == "ok", answer
    return list(map(float, (folder / "all.out").read_text("utf-8").split()))
