"""A new plugin works as it is made, and the tutorial works as it is printed."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import advisor

TUTORIAL = Path(__file__).parents[2] / "docs" / "tutorial.md"


@pytest.mark.parametrize("name", ["lattice", "My-Design_2", "design", "none", "null", "class"])
def test_a_new_plugin_gives_advice(name, run):
    assert run("plugins", "new", name).status == 0
    status, out, err = run("advise", f"{name}/example.yaml", "--plugins", f"{name}/plugins.yaml", "-f", "json")
    assert (status, err) == (0, "")
    assert (json.loads(out)["design"]["type"], json.loads(out)["models"]["two_way"]["error_df"]) == (name.lower(), 10)


@pytest.mark.slow
def test_its_own_tests_pass_and_they_hold_the_check(run):
    run("plugins", "new", "lattice")
    done = subprocess.run([sys.executable, "-m", "pytest", "lattice"], capture_output=True, text=True, check=False)
    assert "2 passed" in done.stdout


@pytest.mark.parametrize(
    ("name", "words"),
    [("../up", "cannot name"), ("2k", "cannot name"), ("RCBD", "is taken"), ("blocks", "is taken"), ("old", "exists")],
)
def test_a_bad_name_writes_nothing(name, words, run, tmp_path):
    (tmp_path / "old").mkdir()
    (tmp_path / "old" / "example.yaml").write_text("mine")
    status, _, err = run("plugins", "new", name)
    assert (status, words in err) == (2, True)
    assert [path.read_text() for path in tmp_path.rglob("*.*")] == ["mine"]


@pytest.mark.parametrize("refusal", ["return None", "raise FieldError('Too many.')"])
def test_a_size_that_ends_is_searched_up_to_its_end(refusal, run):
    run("plugins", "new", "capped")
    source, start = Path("capped/advisor_capped/__init__.py"), "blocks: int) -> Design:\n"
    spec = {"design": {"type": "capped", "treatments": 25, "blocks": 2}, "assume": {"sigma": 1}}

    def size(difference):
        advice = advisor.advise(spec | {"goal": {"difference": difference}}, plugins="capped/plugins.yaml")
        return advice.models["two_way"].sizes["blocks"]

    free = size(3.5)
    source.write_text(
        source.read_text().replace(start, f"{start}        print('x')\n        if blocks > 5: {refusal}\n")
    )
    assert size(3.5).needed == free.needed == 5
    assert (size(1).needed, size(1).searched_to) == (None, 5)


def test_a_size_that_its_own_key_refuses_fails_the_check(run):
    run("plugins", "new", "capped")
    source = Path("capped/advisor_capped/__init__.py")
    source.write_text(source.read_text().replace("self.blocks < 2", "not 2 <= self.blocks <= 8"))
    with pytest.raises(AssertionError, match="may advise 13 blocks, which the key refuses"):
        advisor.check_plugin("capped")


@pytest.mark.slow
def test_the_tutorial(tmp_path):
    folder, site, printed = tmp_path, tmp_path / "site", ""
    # Installed beside this environment, and not into it.
    environment = os.environ | {
        "PYTHONPATH": str(site),
        "PIP_TARGET": str(site),
        "PIP_NO_INDEX": "1",
        "PIP_NO_DEPS": "1",
    }
    steps = r"(?:(Replace|Create|Add to the end of) `([^`]+)`:\n\n)?```\w+\n(.*?)```"
    for action, file, text in re.findall(steps, TUTORIAL.read_text("utf-8"), re.DOTALL):
        if action:
            before = (folder / file).read_text("utf-8") + "\n\n" if action.startswith("Add") else ""
            (folder / file).write_text(before + text, "utf-8")
        for program, *words in map(shlex.split, [] if action else text.splitlines()):
            if program == "cd":
                folder /= words[0]
                continue
            command = [sys.executable, *["-P", "-m", "advisor"] * (program == "advisor"), *words]
            command += ["--no-build-isolation"] * ("pip" in words)
            done = subprocess.run(
                command, cwd=folder, env=environment, capture_output=True, encoding="utf-8", check=False
            )
            assert done.returncode == 0, done.stdout + done.stderr
            printed += done.stdout
    assert re.search(r"strip_plot +ok +package", printed)
    assert "Measure slope, and analyse the trial with the strip-plot ANCOVA" in done.stdout
    assert "With under 5 blocks" in done.stdout
    assert re.search(r"LSD \(5%\) +a hazard ratio of", printed)
    book = pd.read_csv(folder / "book.csv")
    assert (
        set(book.groupby("map_row")["across"].nunique())
        == set(book.groupby(["block", "map_column"])["down"].nunique())
        == {1}
    )
