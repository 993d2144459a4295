"""The plugins commands."""

from pathlib import Path
from typing import Annotated

import typer

from ..contract.document import Bullets, Document, Paragraph, Section, Table
from .options import PLAIN, Plugins, option
from .output import registry_of, show

app = typer.Typer(help="List the plugins, start a new one, or test one.", **PLAIN)


@app.command("list")
def list_plugins(plugins: Plugins = None) -> None:
    """List the plugins, what they offer, and any that failed to load."""
    registry = registry_of(plugins)
    declared = [
        [plugin.declaration.name, plugin.status, plugin.declaration.source, plugin.declaration.module]
        for plugin in registry.plugins
    ]
    kinds = [[kind.name, kind.plugin, kind.description] for kind in registry.design_types.values()]
    others = [f"{p.declaration.name}: {p.offered}" for p in registry.plugins if p.offers.formats or p.offers.check]
    sections = [
        Section(None, [Table(["Plugin", "Status", "Source", "Module"], declared, 4)]),
        Section("Design types", [Table(["Type", "Plugin", "Description"], kinds, 3)]),
        *[Section("Report formats and advice checks", [Bullets(others)])] * bool(others),
        *[Section("Problems", [Bullets(registry.problems)])] * bool(registry.problems),
    ]
    show(Document("Plugins", sections))


@app.command()
def new(
    name: Annotated[str, typer.Argument(metavar="NAME", help="Of the design type, and of its new folder.")],
) -> None:
    """Start a plugin: a working design type, with an example and a test."""
    from ..authoring.scaffold import scaffold

    print(*(f"Wrote {path}" for path in scaffold(name, registry_of(None))), sep="\n")
    print(f"\nTry it:      advisor advise {name}/example.yaml --plugins {name}/plugins.yaml")
    print(f"Test it:     advisor plugins check ./{name}")
    print(f"Install it:  python -m pip install --editable ./{name}")


@app.command()
def check(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A plugin, a design type, a .py file or a folder.")],
    spec: Annotated[list[Path] | None, option("FILE", "A further example to check it on. Repeat for more.")] = None,
    plugins: Plugins = None,
) -> None:
    """Test a plugin: its schema, examples, determinism, reports and precision. The exit status is 1 if it fails."""
    from ..authoring.checks import run_checks

    report = run_checks(name, plugins, spec or ())
    failed = [outcome for outcome in report.outcomes if not outcome.passed]
    verdict = f"It fails {len(failed)} of the" if failed else "It passes all"
    hint = " Where it crashes, ADVISOR_DEBUG=1 shows the traceback." if failed else ""
    opening = Paragraph(f"{verdict} {len(report.outcomes)} checks.{hint} Its code is {report.module}")
    sections = [Section(None, [opening])]
    for subject in dict.fromkeys(outcome.subject for outcome in report.outcomes):
        own = [outcome for outcome in report.outcomes if outcome.subject == subject]
        lines = [f"{'ok' if one.passed else 'FAILED'}, {one.check}: {one.detail}" for one in own]
        sections.append(Section(subject, [Bullets(lines)]))
    show(Document(f"Check of the plugin {report.plugin}", sections))
    raise typer.Exit(bool(failed))
