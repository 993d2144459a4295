"""Whole reports of this checkout against those of a commit. Exits with 1 if any differs.

Usage: python .ci/dev.py reports COMMIT [PATTERN]. PATTERN is a regular expression for the names of the jobs to run.
A commit's reports are kept in .reports_cache, where diff shows what a change did to them.
"""

import io
import json
import math
import os
import re
import shutil
import subprocess
import sys
import tarfile
import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[2]
CACHE = ROOT / ".reports_cache"
ROUNDING = 1e-9  # in JSON, which has every digit


@cache
def jobs():
    from jobs import every_job

    return every_job()


def save(name, folder):
    import advisor

    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        try:
            result = jobs()[name]()
            texts = {kind: advisor.render(result, kind) for kind in ("json", "markdown", "html", "text")}
        except advisor.InputError as error:
            texts = {"refused": str(error)}
        finally:
            os.chdir(ROOT)
    for kind, text in texts.items():
        (folder / f"{name}.{kind}").write_text(text, "utf-8")


def save_all(folder, pattern):
    """With whichever advisor is on the path. Reports that are already there are kept."""
    folder.mkdir(parents=True, exist_ok=True)
    saved = {path.stem for path in folder.iterdir()}
    names = [name for name in jobs() if re.search(pattern, name) and name not in saved]
    with ProcessPoolExecutor() as pool:
        list(pool.map(save, names, [folder] * len(names)))


def save_from(source, folder, pattern):
    paths = os.pathsep.join([str(source), str(source / "plugins")])
    environment = os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"}
    subprocess.run([sys.executable, __file__, "--save", folder, pattern], env=environment, check=True)


def is_same(old, new):
    if isinstance(old, dict) and isinstance(new, dict):
        return is_same(list(old.items()), list(new.items()))
    if isinstance(old, list | tuple) and isinstance(new, list | tuple):
        return len(old) == len(new) and all(map(is_same, old, new))
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=ROUNDING, abs_tol=ROUNDING / 1000)
    return type(old) is type(new) and old == new


def differs(old, new):
    if not old.exists() or not new.exists():
        return True
    texts = old.read_text("utf-8"), new.read_text("utf-8")
    return not is_same(*(map(json.loads, texts) if old.suffix == ".json" else texts))


def main(commit, pattern=""):
    commit = subprocess.check_output(["git", "rev-parse", "--short", commit], cwd=ROOT, text=True).strip()
    before, after = CACHE / commit, CACHE / "checkout"
    with tempfile.TemporaryDirectory() as source:
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        tarfile.open(fileobj=io.BytesIO(archive)).extractall(source)  # noqa: SIM115 (it is in memory)
        save_from(Path(source), before, pattern)
    shutil.rmtree(after, ignore_errors=True)
    save_from(ROOT, after, pattern)
    names = sorted({path.name for path in [*before.iterdir(), *after.iterdir()] if re.search(pattern, path.stem)})
    changed = [name for name in names if differs(before / name, after / name)]
    print(*changed, f"{len(changed):,} of {len(names):,} reports differ between {before} and {after}.", sep="\n")
    return int(bool(changed))


if __name__ == "__main__":
    sys.exit(save_all(Path(sys.argv[2]), sys.argv[3]) if sys.argv[1] == "--save" else main(*sys.argv[1:]))
