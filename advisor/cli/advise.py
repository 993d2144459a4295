"""The advise and simulate commands."""

from pathlib import Path
from typing import Annotated

import typer

from ..disk.files import check_free
from .options import Force, Output, Plugins, ReportFormat, SpecFile, arguments, importing, naming_flags, option
from .output import check_report, format_by_suffix, progress_bar, registry_of, report, wrote

Runs = Annotated[int | None, option("N", "Runs of a simulation. Default: the spec's.", "--runs", "--replicates")]
Seed = Annotated[int | None, option("N", "A simulation's seed. Default: the spec's.", "--seed")]
Workers = Annotated[int | None, option("N", "A simulation's threads. Default: all cores.", "--workers")]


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
    full: Annotated[bool, typer.Option("--full", help="Print every model, warning and assumption too.")] = False,
) -> None:
    """Advise on the experiment that a spec describes. An output file that ends in .docx gets its protocol."""
    with importing():
        from ..api import advice
        from ..spec.varying import settings_of

    if output and not vary and _asks_for_word(format, output, plugins):
        from ..api.protocol import write_protocol

        check_free(output, force)
        with naming_flags(), progress_bar("Working") as progress:
            given = advice.advise(spec, plugins=plugins, runs=runs, seed=seed, workers=workers, progress=progress)
        write_protocol(given, output, force=force)
        wrote(output)
        return
    format = check_report(spec, format, output, force, plugins, is_table=bool(vary))
    advising = advice.brief_advice if format == "text" and not full else advice.advise
    with naming_flags(), progress_bar("Working") as progress:
        found = (
            advice.vary(spec, settings_of(vary, runs=runs, seed=seed), plugins=plugins, progress=progress)
            if vary
            else advising(spec, plugins=plugins, runs=runs, seed=seed, workers=workers, progress=progress)
        )
    report(found, format, output, plugins, full)


def _asks_for_word(format: str | None, output: Path, plugins: Path | None) -> bool:
    """A plugin's own format for .docx files comes before ours."""
    if format is None and output.suffix.lower() == ".docx":
        return format_by_suffix(".docx", plugins) == "text"
    return (format or "").strip().lower() == "docx" and "docx" not in registry_of(plugins).formats


def simulate(
    spec: SpecFile,
    runs: Runs = None,
    seed: Seed = None,
    workers: Workers = None,
    chunk_size: Annotated[int | None, option("N", "Runs handed to a worker at a time.", "--chunk-size")] = None,
    format: ReportFormat = None,
    output: Output = None,
    force: Force = False,
    plugins: Plugins = None,
) -> None:
    """Run the simulation study that a spec describes, such as the soil study."""
    with importing():
        from ..api import simulation

    format = check_report(spec, format, output, force, plugins)
    with naming_flags(), progress_bar("Simulating") as progress:
        found = simulation.simulate(spec, **arguments(simulation.simulate, locals()))
    report(found, format, output, plugins)
