"""Set up .venv in this checkout if need be, and run one task in it. Needs only Python 3.11 or later.

Usage: python .ci/dev.py demo | test | slow | lint | wheel | bench | reports | grid | faults
"""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import venv
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
BIOME = "@biomejs/biome@2.2.4"


def program(environment: Path, name: str) -> Path:
    return environment / ("Scripts" if os.name == "nt" else "bin") / name


def run(*words: object, cwd: Path = ROOT) -> None:
    if status := subprocess.call([str(word) for word in words], cwd=cwd):
        sys.exit(status)


def pip(environment: Path, *words: object) -> None:
    # Compiling every module takes longer than installing them, and most are never imported.
    lazily = ["--no-compile"] * (words[0] == "install")
    run(program(environment, "python"), "-m", "pip", "--quiet", "--disable-pip-version-check", *words, *lazily)


def set_up(extra: str = "") -> None:
    """Install the checkout with an extra's tools, unless that was done for this very pyproject.toml."""
    digest = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = VENV / f"installed-{extra or 'base'}"
    if stamp.exists() and stamp.read_text() == digest:
        return
    print(f"Installing into {VENV} ...", file=sys.stderr)
    if not (VENV / "pyvenv.cfg").exists():
        venv.create(VENV, with_pip=True)
    pip(VENV, "install", "--editable", f".[{extra}]" if extra else ".")
    stamp.write_text(digest)


def demo() -> None:
    set_up()
    run(program(VENV, "advisor"), "advise", "configs/piglets.yaml", *sys.argv[2:])


def pytest(marker: str) -> None:
    set_up("test")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads would fight the workers for cores
    usual = ["-m", marker, "--numprocesses", "auto", "--maxprocesses", "4", "--dist", "loadgroup"]
    run(program(VENV, "python"), "-m", "pytest", *(sys.argv[2:] or usual))


def test() -> None:
    pytest("not slow")


def slow() -> None:
    pytest("slow")


def lint() -> None:
    set_up("dev")
    run(program(VENV, "ruff"), "check", ".", ".ci")
    run(program(VENV, "ruff"), "format", "--check", ".", ".ci")
    run(program(VENV, "mypy"))
    run(program(VENV, "lint-imports"))
    if npx := shutil.which("npx"):
        run(npx, "--yes", BIOME, "check", "--error-on-warnings")
    else:
        print("The page's JavaScript was not checked, as that needs Node.js.", file=sys.stderr)


def bench() -> None:
    set_up("test")
    every = ["advise", "designs", "choose", "curves", "counts", "responses", "analyze", "mixed", "web", "soil"]
    for name in sys.argv[2:3] or [*every, "large", "ordinary"]:
        run(program(VENV, "python"), f"tests/benchmarks/{name}.py", *sys.argv[3:])


def reports() -> None:
    set_up("test")
    run(program(VENV, "python"), "tests/reports_compared/compare.py", *(sys.argv[2:] or ["HEAD"]))


def module_of_the_tests(name: str) -> None:
    set_up("test")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    run(program(VENV, "python"), "-m", name, *sys.argv[2:], cwd=ROOT / "tests")


def grid() -> None:
    module_of_the_tests("grid.remake")


def faults() -> None:
    module_of_the_tests("planted.plant")


def lowest_versions() -> list[str]:
    """Each dependency at its declared lower bound. What they need in turn is left to be the latest."""
    import tomllib  # only once the version of Python has been checked

    declared = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]["dependencies"]
    return [one.split(",")[0].replace(">=", "==") for one in declared]


def wheel() -> None:
    """Install a built wheel with the lowest versions that it allows, and use it outside the checkout."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        environment = folder / "env"
        venv.create(environment, with_pip=True)
        pip(environment, "wheel", "--no-deps", "--wheel-dir", folder, ROOT)
        (built,) = folder.glob("*.whl")
        with zipfile.ZipFile(built) as archive:
            top = {entry.split("/")[0] for entry in archive.namelist() if ".dist-info/" not in entry}
        if stray := sorted(name for name in top if not name.startswith("advisor")):
            sys.exit(f"The wheel installs {stray} at the top level.")
        pip(environment, "install", built, *lowest_versions())
        run(program(environment, "python"), ROOT / ".ci" / "every_command.py", cwd=folder)
        new_plugin(environment, folder)
    print("Every command works from the wheel, at the lowest versions, and so does a new plugin.")


def new_plugin(environment: Path, folder: Path) -> None:
    advisor = program(environment, "advisor")
    run(advisor, "plugins", "new", "my_design", cwd=folder)
    pip(environment, "install", folder / "my_design")
    shutil.rmtree(folder / "my_design")  # so that only what was installed is used
    run(advisor, "examples", "my_design", "-o", "mine.yaml", cwd=folder)
    run(advisor, "advise", "mine.yaml", "-o", "mine.json", cwd=folder)
    if json.loads((folder / "mine.json").read_text(encoding="utf-8"))["design"]["type"] != "my_design":
        sys.exit("The installed plugin did not give its advice.")
    run(advisor, "plugins", "check", "my_design", cwd=folder)


if __name__ == "__main__":
    tasks = {task.__name__: task for task in [demo, test, slow, lint, wheel, bench, reports, grid, faults]}
    if sys.version_info < (3, 11):  # noqa: UP036 (this script runs before anything checks the version)
        sys.exit("Python 3.11 or later is needed.")
    if len(sys.argv) < 2 or sys.argv[1] not in tasks:
        sys.exit(__doc__)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # the tasks start many processes, which should not each compile
    tasks[sys.argv[1]]()
