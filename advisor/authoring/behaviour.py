"""Checks that an example gives advice, the same every time, and in every format."""

import json
import os
import subprocess
import sys
from typing import Any

from .. import api
from ..report.formats import render_with
from ..report.frame import Result
from ..simulated import SimulatedSpec
from .case import Case, Failure


def example(case: Case) -> str:
    advice = case.advice
    for warning in advice.warnings:
        if warning.code == "plugin_problem" and f"'{case.plugin}'" in warning.message:
            raise Failure(warning.message)
    if advice.recommendation.model is None:
        raise Failure(f"No model is recommended. {advice.recommendation.reason}")
    return f"It recommends {advice.recommendation.model}."


def determinism(case: Case) -> str:
    """Another process orders sets in another way, which a second run in this one would not show."""
    command = [sys.executable, "-P", "-m", "advisor", "advise", str(case.path), "--format", "json", "--workers", "1"]
    command += ["--plugins", os.fspath(case.plugins)] if case.plugins else []
    environment = os.environ | {"PYTHONHASHSEED": "random", "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    done = subprocess.run(command, capture_output=True, env=environment, check=False)
    if done.returncode:
        raise Failure(f"The command failed in another process: {done.stderr.decode(errors='replace')}")
    first, second = json.loads(render_with(case.advice, "json", case.registry)), json.loads(done.stdout)
    if differing := [key for key in first if first[key] != second.get(key)]:
        raise Failure(
            f"A second run differs in {', '.join(differing[:5])}. Take random numbers only from what you are given, "
            "and do not rely on the order of a set."
        )
    return "Another process gives the same advice."


def formats(case: Case) -> str:
    study: Any = case.study
    results: list[Result] = [case.advice, api.plan(study, seed=1)]
    if isinstance(study.keys, SimulatedSpec):
        results.append(api.simulate(study, runs=20))
    names = ["text", "markdown", "json", "html"]
    names += [
        name
        for plugin in case.registry.plugins
        if case.plugin == plugin.declaration.name
        for name in plugin.offers.formats
    ]
    for result in results:
        for name in names:
            try:
                text = render_with(result, name, case.registry)
            except Exception as error:
                raise Failure(f"The {name} report failed: {error}") from error
            if not text.strip():
                raise Failure(f"The {name} report is empty.")
            if text != render_with(result, name, case.registry):
                raise Failure(f"The {name} report differs from one time to the next.")
    return ", ".join(names)
