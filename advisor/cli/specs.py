"""The validate, schema and examples commands."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from ..contract.document import Document, Paragraph, Section, Table
from ..disk.bundled_files import guide_files
from ..disk.files import check_free, make_folder
from ..errors import InputError, Problem, printable
from ..text.did_you_mean import choose_from
from .options import Force, Output, Plugins, SpecFile
from .output import emit, registry_of, show


def validate(spec: SpecFile, plugins: Plugins = None) -> None:
    """Check a spec, without working out the advice."""
    from ..choosing.request import asks_for_a_choice, load_request
    from ..study.loading import load_study, read_spec
    from ..wording import words

    registry = registry_of(plugins, warn=True)
    if asks_for_a_choice(document := read_spec(spec)):
        request = load_request(document, registry)
        sizes = [words.counted(len(request.treatments), "treatment"), words.counted(request.stock.units, "unit")]
        print(printable(f"{spec} is valid: a choice for {' on '.join(sizes)}."))
        return
    study = load_study(document, registry)
    sizes = [words.classes(study.cells.size(name), name) for name in [*study.cells.factors, "unit"]]
    sizes.append(words.counted(len(study.covariates), "covariate"))
    print(printable(f"{spec} is valid: {study.design_type}, {', '.join(sizes)}."))


def schema(
    design_type: Annotated[
        str | None, typer.Argument(metavar="[TYPE]", help="Only this design type; or choose, for its specs.")
    ] = None,
    output: Output = None,
    force: Force = False,
    plugins: Plugins = None,
) -> None:
    """Print the JSON Schema of a spec, for editors and other programs."""
    from ..study.schema import choice_schema, spec_schema

    check_free(output, force)
    registry = registry_of(plugins, warn=True)
    kinds = registry.design_types
    if design_type == "choose" and design_type not in kinds:
        emit(json.dumps(choice_schema(), indent=2) + "\n", output)
        return
    if design_type and design_type.lower() not in kinds:
        raise InputError(Problem(f"Unknown design type '{design_type}'.", choose_from(design_type, kinds)))
    chosen = [kinds[design_type.lower()]] if design_type else list(kinds.values())
    emit(json.dumps(spec_schema(chosen, registry.families), indent=2) + "\n", output)


def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="The example to print or copy.")] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Copy it to this file; with no NAME, all to this folder.")
    ] = None,
    force: Force = False,
    plugins: Plugins = None,
) -> None:
    """List the example specs, print one, or copy them out."""
    from ..registry.examples import described, every_example

    texts = every_example(registry_of(plugins, warn=True))
    if name is None and output is None:
        rows = [[key, described(text)] for key, text in texts.items()]
        hints = [Paragraph("To copy one: advisor examples piglets -o trial.yaml")]
        hints.append(Paragraph("For two whole trials, with their spreadsheets: advisor examples guide -o FOLDER"))
        show(Document("Examples", [Section(None, [Table(["Name", "What it is"], rows, 2), *hints])]))
    elif name is not None and name.lower() == "guide" and "guide" not in texts:
        _copy_out({path.name: path.read_text("utf-8") for path in guide_files()}, output or Path("guide"), force)
    elif name is not None:
        name = name.lower().removesuffix(".yaml")
        if name not in texts:
            raise InputError(Problem(f"There is no example called '{name}'.", choose_from(name, texts)))
        target = output / f"{name}.yaml" if output and output.is_dir() else output
        check_free(target, force)
        emit(texts[name], target)
    elif output is not None:
        _copy_out({f"{key}.yaml": text for key, text in texts.items()}, output, force)


def _copy_out(texts: Mapping[str, str], folder: Path, force: bool) -> None:
    for name in texts:
        check_free(folder / name, force)
    make_folder(folder)
    for name, text in texts.items():
        emit(text, folder / name)
