"""The commands and their options."""

import json
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from .. import api, shipped
from ..advice import words
from ..errors import InputError, Problem, choose_from, printable
from ..registry import Registry, load_registry
from ..report.advice import advice_document
from ..report.document import Bullets, Document, Paragraph, Section, Table
from ..study import load_study, spec_schema
from ..version import __version__
from .output import check_free, make_folder, show, write_file

_PLAIN: dict[str, Any] = {
    "no_args_is_help": True,
    "rich_markup_mode": None,
    "pretty_exceptions_enable": False,
}
app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]}, **_PLAIN)
plugins_app = typer.Typer(help="Show the plugins that provide design types.", **_PLAIN)
app.add_typer(plugins_app, name="plugins")


class Format(StrEnum):
    text = "text"
    markdown = "markdown"
    json = "json"


_SUFFIXES = {".md": Format.markdown, ".json": Format.json}
SpecFile = Annotated[Path, typer.Argument(metavar="SPEC", help="A YAML or JSON spec.", show_default=False)]
Plugins = Annotated[
    Path | None,
    typer.Option("--plugins", metavar="FILE", help="Your plugins file. Default: $ADVISOR_PLUGINS."),
]
Output = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write to this file.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite a file that exists.")]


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

    To begin: advisor examples piglets -o trial.yaml, then advisor advise trial.yaml
    """


def _emit(text: str, output: Path | None) -> None:
    if output is None:
        sys.stdout.write(text)
    else:
        write_file(output, text)
        print(f"Wrote {printable(str(output))}", file=sys.stderr)


def _registry(plugins: Path | None) -> Registry:
    registry = load_registry(plugins)
    for problem in registry.problems:
        print(f"Warning: {printable(problem)}", file=sys.stderr)
    return registry


@app.command()
def advise(
    spec: SpecFile,
    format: Annotated[
        Format | None,
        typer.Option("--format", "-f", case_sensitive=False, help="Default: text, or by the output file's ending."),
    ] = None,
    output: Output = None,
    force: Force = False,
    plugins: Plugins = None,
) -> None:
    """Advise on the experiment that a spec describes."""
    if output and output.exists() and spec.exists() and output.samefile(spec):
        raise InputError(Problem("The report would replace its own spec.", "Choose another name.", str(output)))
    check_free(output, force)
    format = format or _SUFFIXES.get(output.suffix.lower() if output else "", Format.text)
    advice = api.advise(spec, plugins=plugins)
    if format is Format.text and output is None:
        show(advice_document(advice))
        return
    for warning in advice.warnings:
        if warning.code == "plugin_problem":
            print(f"Warning: {printable(warning.message)}", file=sys.stderr)
    _emit(api.render(advice, format.value), output)


@app.command()
def validate(spec: SpecFile, plugins: Plugins = None) -> None:
    """Check a spec, without working out the advice."""
    study = load_study(spec, _registry(plugins))
    sizes = [words.counted(study.cells.size(name), name) for name in [*study.cells.factors, "unit"]]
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
    _emit(json.dumps(spec_schema(chosen), indent=2) + "\n", output)


@app.command()
def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The example to print or copy.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Copy it to this file; with no NAME, all to this folder."),
    ] = None,
    force: Force = False,
) -> None:
    """List the example specs, print one, or copy them out."""
    texts = {key: path.read_text(encoding="utf-8") for key, path in shipped.examples().items()}
    if name is None and output is None:
        rows = [[key, text.splitlines()[0].lstrip("# ")] for key, text in texts.items()]
        hint = Paragraph("To copy one: advisor examples piglets -o trial.yaml")
        show(Document("Examples", [Section(None, [Table(["Name", "What it is"], rows, 2), hint])]))
    elif name is not None:
        name = name.lower().removesuffix(".yaml")
        if name not in texts:
            raise InputError(Problem(f"There is no example called '{name}'.", choose_from(name, texts)))
        target = output / f"{name}.yaml" if output and output.is_dir() else output
        check_free(target, force)
        _emit(texts[name], target)
    elif output is not None:
        for key in texts:
            check_free(output / f"{key}.yaml", force)
        make_folder(output)
        for key, text in texts.items():
            _emit(text, output / f"{key}.yaml")


@plugins_app.command("list")
def list_plugins(plugins: Plugins = None) -> None:
    """List the plugins, their design types, and any that failed to load."""
    registry = load_registry(plugins)
    declared = [
        [plugin.declaration.name, plugin.status, plugin.declaration.source, plugin.declaration.module]
        for plugin in registry.plugins
    ]
    kinds = [[kind.name, kind.plugin, kind.description] for kind in registry.design_types.values()]
    sections = [
        Section(None, [Table(["Plugin", "Status", "Source", "Module"], declared, 4)]),
        Section("Design types", [Table(["Type", "Plugin", "Description"], kinds, 3)]),
        *[Section("Problems", [Bullets(registry.problems)])] * bool(registry.problems),
    ]
    show(Document("Plugins", sections))
