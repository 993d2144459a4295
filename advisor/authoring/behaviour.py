"""Checks that an example gives advice, the same every time, and in every format."""

import json
import os
import subprocess
import sys

from ..api.advice import whole_advice
from ..api.fieldbook import book_for
from ..api.simulation import simulation_for
from ..contract.simulation import SimulatedSpec
from ..report.formats import render_with
from ..wording.outline import Result
from .case import Case, Failure


def example(case: Case) -> str:
    """Fails unless the example gets a recommendation, with no warning about this plugin."""
    advice = case.advice
    for warning in advice.warnings:
        if warning.code == "plugin_problem" and f"'{case.plugin}'" in warning.message:
            raise Failure(warning.message)
    if advice.recommendation.model is None:
        raise Failure(f"No model is recommended. {advice.recommendation.reason}")
    return f"It recommends {advice.recommendation.model}."


def determinism(case: Case) -> str:
    """Fails unless another process, which orders its sets in another way, gives the same advice."""
    command = [sys.executable, "-P", "-m", "advisor", "advise", str(case.path), "--format", "json", "--workers", "1"]
    command += ["--plugins", os.fspath(case.plugins)] if case.plugins else []
    environment = os.environ | {"PYTHONHASHSEED": "random", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    done = subprocess.run(command, capture_output=True, env=environment, check=False)
    if done.returncode:
        raise Failure(f"The command failed in another process: {done.stderr.decode(errors='replace')}")
    own = whole_advice(case.study) if case.study.responses else case.advice
    first, second = json.loads(render_with(own, "json", case.registry.formats)), json.loads(done.stdout)
    if differing := [key for key in first if first[key] != second.get(key)]:
        raise Failure(
            f"A second run differs in {', '.join(differing[:5])}. Take random numbers only from what you are given, "
            "and do not rely on the order of a set."
        )
    return "Another process gives the same advice."


def formats(case: Case) -> str:
    """Fails unless each of the example's reports renders, the same twice, in every format."""
    results: list[Result] = [case.advice, book_for(case.study, seed=1)]
    if isinstance(case.study.keys, SimulatedSpec):
        results.append(simulation_for(case.study, runs=20))
    own = [name for name, plugin in case.registry.formats.items() if plugin.declaration.name == case.plugin]
    names = ["text", "markdown", "json", "html", *own]
    for result in results:
        for name in names:
            try:
                text = render_with(result, name, case.registry.formats)
            except Exception as error:
                raise Failure(f"The {name} report failed: {error}") from error
            if not text.strip():
                raise Failure(f"The {name} report is empty.")
            if text != render_with(result, name, case.registry.formats):
                raise Failure(f"The {name} report differs from one time to the next.")
    return ", ".join(names)
