"""The `advisor` command: parse, call the API, print."""

import gc
import io
import os
import sys

from ..errors import InputError, PluginError, printable
from .commands import app


def main() -> None:
    gc.freeze()  # the modules just imported need no collecting, now or at exit
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A pipe on Windows defaults to a code page that cannot hold every label.
            stream.reconfigure(encoding=stream.encoding if stream.isatty() else "utf-8", errors="backslashreplace")
    try:
        app(prog_name="advisor")
    except InputError as error:
        for problem in error.problems:
            print(f"Error: {problem}", file=sys.stderr)
        sys.exit(2)
    except Exception as error:
        if os.environ.get("ADVISOR_DEBUG"):
            raise
        cause = str(error) if isinstance(error, PluginError) else f"{type(error).__name__}: {error}"
        blame = "The plugin's code is at fault" if isinstance(error, PluginError) else "Your input is not at fault"
        print(f"Internal error: {printable(cause)}", file=sys.stderr)
        print(f"{blame}. Set ADVISOR_DEBUG=1 for the traceback.", file=sys.stderr)
        sys.exit(1)
