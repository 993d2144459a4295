"""The new command: an interview, written up as a commented spec."""

from pathlib import Path
from typing import Annotated

import advisor

from ..errors import FieldError, InputError, printable
from ..files import check_free, write_file
from .options import Force, option
from .output import report

Output = Annotated[Path | None, option("FILE", "Where to write the spec. Default: ask.", "--output", "-o")]


def new(output: Output = None, force: Force = False) -> None:
    """Answer a few questions, to get a spec and its advice."""
    from .interview import ask, interview, say
    from .interview_spec import spec_lines

    check_free(output, force)
    text = "\n".join(spec_lines(interview())) + "\n"

    def save(name: str | Path) -> Path:
        try:
            check_free(Path(name), force)
            write_file(Path(name), text.encode())
        except InputError as error:  # the answers must not be lost
            raise FieldError(error.problems[0].message, fix="Choose another name.") from None
        return Path(name)

    try:
        path = save(output) if output else None
    except FieldError as error:
        path = None
        say(f"{error} {error.fix}")
    path = path or ask("\nWhat shall the spec's file be called?", save, "trial.yaml")
    say(printable(f"Wrote {path}. After any change to it, run: advisor advise {path}") + "\n")
    report(advisor.advise(path), "text", None)
