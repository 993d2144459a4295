"""What lasts for one command. In a script or a notebook, each call loads the plugins afresh, so that edits show."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

REGISTRIES: ContextVar[dict[str | None, Any] | None] = ContextVar("registries", default=None)  # by plugins file
SEARCH_PROGRESS: ContextVar[Callable[[int, int], None] | None] = ContextVar("search_progress", default=None)


@contextmanager
def showing_searches(progress: Callable[[int, int], None] | None) -> Iterator[None]:
    """Within this, the search for a design reports its steps done, and those in all."""
    token = SEARCH_PROGRESS.set(progress)
    try:
        yield
    finally:
        SEARCH_PROGRESS.reset(token)


@contextmanager
def one_command() -> Iterator[None]:
    """Within this, the plugins are loaded once."""
    token = REGISTRIES.set({})
    try:
        yield
    finally:
        REGISTRIES.reset(token)
