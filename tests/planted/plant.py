"""Plant each fault in a copy of the checkout, and see that a test fails.

Usage: python .ci/dev.py faults [--whole-grid] [PATTERN]

With --whole-grid, every promise of the grid is tried against the fault, and the trials that notice it are listed.
"""

import argparse
import os
import re
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from planted.faults import FAULTS, GRID

ROOT = Path(__file__).parents[2]


def failures(fault, arguments):
    """The tests that fail with the fault in place. A known fault that it happens to hide is not counted."""
    with tempfile.TemporaryDirectory() as name:
        copy = Path(name)
        for part in ("advisor", "plugins", "configs", "tests"):
            shutil.copytree(ROOT / part, copy / part)
        shutil.copy(ROOT / "pyproject.toml", copy)
        source = copy / "advisor" / fault.file
        source.write_text(source.read_text("utf-8").replace(fault.right, fault.wrong), "utf-8")
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([name, str(copy / "plugins")]), "COLUMNS": "300"}
        command = [sys.executable, "-m", "pytest", "-q", "-rf", "--tb=line", *arguments]
        out = subprocess.run(command, cwd=copy, env=environment, capture_output=True, text=True).stdout
    # A crash is no sign that a wrong number would be seen.
    return re.findall(r"^FAILED \S+::(.+?)(?:@.*)? - (?:assert|AssertionError)", out, flags=re.MULTILINE)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("pattern", nargs="?", default="")
    parser.add_argument("--whole-grid", action="store_true")
    asked = parser.parse_args()
    missed = []
    for name, fault in FAULTS.items():
        if not re.search(asked.pattern, name):
            continue
        whole = [GRID, "-k", "promised", "--numprocesses", "auto"]
        found = failures(fault, whole if asked.whole_grid else [*shlex.split(fault.tests), "--maxfail", "3"])
        print(f"{'Caught' if found else 'MISSED'}: {name}", *found, sep="\n    ", flush=True)
        missed += [] if found else [name]
    sys.exit(f"No test noticed {len(missed)} of the faults." if missed else 0)


if __name__ == "__main__":
    main()
