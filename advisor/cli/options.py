"""Options that several commands share."""

import gc
import inspect
import signal
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from threading import current_thread, main_thread
from typing import Annotated, Any

import typer

from ..errors import InputError, flag_of

PLAIN: dict[str, Any] = {"no_args_is_help": True, "rich_markup_mode": None, "pretty_exceptions_enable": False}


def option(metavar: str, help: str, *names: str) -> Any:
    """A command's option, with no default shown in the help."""
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


SpecFile = Annotated[Path, typer.Argument(metavar="SPEC", help="A YAML or JSON spec.", show_default=False)]
Plugins = Annotated[Path | None, option("FILE", "Your plugins file. Default: $ADVISOR_PLUGINS.", "--plugins")]
_FORMATS = "text, markdown, json, html, or a plugin's. Default: text, or by the file's ending."
ReportFormat = Annotated[str | None, option("NAME", _FORMATS, "--format", "-f")]
Output = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write to this file.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite a file that exists.")]


@contextmanager
def naming_flags() -> Iterator[None]:
    """A problem with no file is about an argument, which the user knows as a flag."""
    try:
        yield
    except InputError as error:
        flags = (p if p.file or not p.key else replace(p, key=flag_of(p.key)) for p in error.problems)
        raise type(error)(*flags) from None


def arguments(function: Callable[..., object], options: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a command's options that are, by the same names, keyword arguments of an API function."""
    parameters = inspect.signature(function).parameters.values()
    return {one.name: options[one.name] for one in parameters if one.kind is one.KEYWORD_ONLY and one.name in options}


@contextmanager
def importing() -> Iterator[None]:
    """Around a command's imports. They make many objects and no garbage, so the collector is kept off them.

    Ctrl-C ends the process at once, as a compiled module would report it as a fault of its own.
    """
    is_ours = signal.getsignal(signal.SIGINT) is signal.default_int_handler and current_thread() is main_thread()
    gc.disable()
    if is_ours:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        if is_ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)
        gc.freeze()
        gc.enable()
