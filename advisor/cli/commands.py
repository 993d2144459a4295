"""The commands and their options."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from .. import api
from ..advice import words
from ..document import Document, Paragraph, Section, Table
from ..errors import InputError, Problem, choose_from, printable
from ..files import check_free, make_folder
from ..registry import Registry, load_registry
from ..registry.examples import described, every_example
from ..report.frame import Result
from ..spec.varying import settings_of
from ..study import load_study, spec_schema
from ..version import __version__
from .analyze import analyze
from .new import new
from .options import PLAIN, Force, Output, Plugins, ReportFormat, Runs, Seed, SpecFile, Workers, naming_flags, option
from .output import check_report, emit, report, show
from .plan import plan
from .plugins import app as plugins_app
from .serve import serve
from .simulate import progress_bar, simulate

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]}, **PLAIN)
app.add_typer(plugins_app, name="plugins")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"experiment-advisor {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Plan a blocked experiment: useful covariates, equivalent models, precision and sample size.

    To begin: advisor new, for a few questions; or advisor serve, for a web page.
    """


def _registry(plugins: Path | None) -> Registry:
    registry = load_registry(plugins)
    for problem in registry.problems:
        print(f"Warning: {printable(problem)}", file=sys.stderr)
    return registry


@app.command()
def advise(
    spec: SpecFile,
    format: ReportFormat = None,
    output: Output = None,
    force: Force = False,
    plugins: Plugins = None,
    runs: Runs = None,
    seed: Seed = None,
    workers: Workers = None,
    vary: Annotated[list[str] | None, option("KEY=VALUES", "Such as design.blocks=3:10. Repeat for more.")] = None,
) -> None:
    """Advise on the experiment that a spec describes."""
    format = check_report(spec, format, output, force, plugins, is_table=bool(vary))
    with naming_flags(), progress_bar("Working") as progress:
        if vary:
            found: Result = api.vary(spec, settings_of(vary, runs=runs, seed=seed), plugins=plugins, progress=progress)
        else:
            found = api.advise(spec, plugins=plugins, runs=runs, seed=seed, workers=workers, progress=progress)
    report(found, format, output, plugins)


app.command()(analyze)
app.command()(simulate)
app.command()(plan)
app.command()(new)
app.command()(serve)


@app.command()
def validate(spec: SpecFile, plugins: Plugins = None) -> None:
    """Check a spec, without working out the advice."""
    study = load_study(spec, _registry(plugins))
    sizes = [words.classes(study.cells.size(name), name) for name in [*study.cells.factors, "unit"]]
    sizes.append(words.counted(len(study.covariates), "covariate"))
    print(printable(f"{spec} is valid: {study.design_type}, {', '.join(sizes)}."))


@app.command()
def schema(
    design_type: Annotated[str | None, typer.Argument(metavar="[TYPE]", help="Only this design type.")] = None,
    output: Output = None,
    force: Force = False,
    plugins: Plugins = None,
) -> None:
    """Print the JSON Schema of a spec, for editors and other programs."""
    check_free(output, force)
    kinds = _registry(plugins).design_types
    if design_type and design_type.lower() not in kinds:
        raise InputError(Problem(f"Unknown design type '{design_type}'.", choose_from(design_type, kinds)))
    chosen = [kinds[design_type.lower()]] if design_type else list(kinds.values())
    emit(json.dumps(spec_schema(chosen), indent=2) + "\n", output)


@app.command()
def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The example to print or copy.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Copy it to this file; with no NAME, all to this folder."),
    ] = None,
    force: Force = False,
    plugins: Plugins = None,
) -> None:
    """List the example specs, print one, or copy them out."""
    texts = every_example(_registry(plugins))
    if name is None and output is None:
        rows = [[key, described(text)] for key, text in texts.items()]
        hint = Paragraph("To copy one: advisor examples piglets -o trial.yaml")
        show(Document("Examples", [Section(None, [Table(["Name", "What it is"], rows, 2), hint])]))
    elif name is not None:
        name = name.lower().removesuffix(".yaml")
        if name not in texts:
            raise InputError(Problem(f"There is no example called '{name}'.", choose_from(name, texts)))
        target = output / f"{name}.yaml" if output and output.is_dir() else output
        check_free(target, force)
        emit(texts[name], target)
    elif output is not None:
        for key in texts:
            check_free(output / f"{key}.yaml", force)
        make_folder(output)
        for key, text in texts.items():
            emit(text, output / f"{key}.yaml")
