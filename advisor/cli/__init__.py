"""The `advisor` command: parse, call the API, print. A command imports what it needs only when it runs."""

import atexit
import gc
import io
import os
import sys
from typing import Annotated

import typer

from ..contract.command_state import one_command
from ..errors import InputError, PluginError, printable
from ..version import __version__
from . import plugins
from .advise import advise, simulate
from .analyze import analyze
from .choose import choose
from .new import new
from .options import PLAIN
from .plan import plan
from .serve import serve
from .specs import examples, schema, validate

app = typer.Typer(add_completion=False, context_settings={"help_option_names": ["-h", "--help"]}, **PLAIN)
app.add_typer(plugins.app, name="plugins")
for command in (choose, advise, analyze, simulate, plan, new, serve, validate, schema, examples):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"experiment-advisor {__version__}")
        raise typer.Exit


_VERSION = typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")


@app.callback()
def _options(version: Annotated[bool, _VERSION] = False) -> None:
    """Plan a blocked experiment: useful covariates, equivalent models, precision and sample size.

    To begin: advisor new, for a few questions; or advisor serve, for a web page.
    """


def main() -> None:
    """Run the command. Bad input exits with 2, and any other error with 1."""
    atexit.register(gc.freeze)  # the modules need no collecting at exit
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A pipe on Windows defaults to a code page that cannot hold every label.
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")
    try:
        with one_command():
            app(prog_name="advisor")
    except InputError as error:
        print(error._in_a_terminal(), file=sys.stderr)
        sys.exit(2)
    except Exception as error:
        if os.environ.get("ADVISOR_DEBUG"):
            raise
        cause = str(error) if isinstance(error, PluginError) else f"{type(error).__name__}: {error}"
        blame = "The plugin's code is at fault" if isinstance(error, PluginError) else "Your input is not at fault"
        print(f"Internal error: {printable(cause)}", file=sys.stderr)
        print(f"{blame}. Set ADVISOR_DEBUG=1 for the traceback.", file=sys.stderr)
        sys.exit(1)
