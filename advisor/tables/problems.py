"""Errors in a table."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ..errors import FieldError, InputError, Problem, flag_of


class TableError(InputError):
    """Bad input whose problems are placed in a table. A spec that names the table adds its own file and line."""


@contextmanager
def placing_tables() -> Iterator[None]:
    """Make a table's error that of the spec's key which names the table."""
    try:
        yield
    except TableError as error:
        first, *others = error.problems
        more = "".join(f" {replace(problem, file=None, fix=None)}" for problem in others)
        raise FieldError(f"{replace(first, fix=None)}{more}", fix=first.fix) from None


def refuse(source: str, message: str, fix: str, row: int | None = None, column: str | None = None) -> TableError:
    """The error for one problem in a table, to be raised."""
    return TableError(Problem(message, fix, source, key=column, row=row))


def option(name: str, value: str) -> str:
    """How to give a setting, which is a flag, a key of a spec and an argument alike."""
    return f"{flag_of(name)} {value} (in a spec or Python, '{name}')"
