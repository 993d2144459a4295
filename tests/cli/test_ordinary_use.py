"""Ctrl-C, printed commands, and work that is done once."""

import os
import shlex
import signal
import subprocess
import sys
import tempfile
import threading

import pytest

from advisor import Run, plan
from advisor.disk.bundled_files import examples
from advisor.interview.readers import noun
from advisor.registry import loading
from advisor.results.fieldbook import book_bytes
from advisor.text.nouns import plural
from advisor.wording.words import command_line

posix = pytest.mark.skipif(os.name == "nt", reason="Windows has no such signals")
INTERRUPTING = """
import runpy, signal, sys
class Interrupter:
    def find_spec(self, name, *_):
        if name == "{}":
            signal.raise_signal(signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Interrupter())
runpy.run_module("advisor", run_name="__main__")
"""


@posix
@pytest.mark.parametrize("module", ["typer", "numpy.linalg", "advisor_blocks"])
def test_ctrl_c_during_start_up(module):
    command = [sys.executable, "-c", INTERRUPTING.format(module), "advise", examples()["rcbd"]]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode in (130, -signal.SIGINT), done.stdout, done.stderr.strip()) == (True, "", "")


def test_an_interrupted_simulation_gives_up_its_chunks():
    started, drawn = threading.Event(), []

    def slow(rng, count):
        started.set()
        drawn.append(threading.Event().wait(0.01))

    run = Run(runs=200, seed=1, alpha=0.05, power=0.8, sigma=1, treatment_means=None, workers=2, chunk_size=200)
    batches = run.batches({0: (lambda rng, count: started.wait(), 1), 1: (slow, 1)})
    next(batches)
    with pytest.raises(KeyboardInterrupt):
        batches.throw(KeyboardInterrupt)
    assert len(drawn) < 200


@pytest.mark.parametrize(
    "word", ["dry weight", "it's", "yield (t/ha)", "a&b", "CV%", 'the "tall" one', r"my data\a.csv", ""]
)
def test_a_printed_command_suits_both_shells(word):
    printed = command_line(["analyze"], {"response": word})
    assert shlex.split(printed)[-1] == word
    # Python's own quoting for Windows leaves out the quotes where there is no space, though cmd.exe may need them.
    assert printed.endswith(subprocess.list2cmdline([word]) if " " in word else f'"{word}"')


@posix
def test_what_a_shell_would_expand_is_kept_from_it():
    printed = command_line([], {"response": "$HOME `id`"}).replace("advisor --response", "printf %s")
    assert subprocess.check_output(["sh", "-c", printed], text=True) == "$HOME `id`"


def test_plurals_in_the_interview():
    assert [plural(noun(typed)) for typed in ("a puppy", "Turkeys", "calves")] == ["puppies", "turkeys", "calves"]


def test_a_command_loads_the_plugins_once(run, monkeypatch, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import advisor\nopen('loads', 'a').write('.')\n@advisor.hookimpl\n"
        "def advisor_report_formats(): return {'mine': advisor.ReportFormat(lambda *_: 'done')}"
    )
    (tmp_path / "plugins.yaml").write_text("plugins: {mine: {module: mine.py}}")
    assert run("advise", examples()["rcbd"], "--plugins", "plugins.yaml", "-f", "mine").out == "done"
    assert (tmp_path / "loads").read_text() == "."
    loading.load_registry("plugins.yaml")  # outside a command, an edit must show
    assert (tmp_path / "loads").read_text() == ".."


def test_a_workbook_is_made_with_no_temporary_file(monkeypatch, tmp_path):
    """A job that was stopped would leave it behind, with the user's labels in it."""
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "no such folder"))
    assert book_bytes(plan(examples()["rcbd"], seed=1), "xlsx").startswith(b"PK")
