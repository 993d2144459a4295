"""What lasts for one command. In a script or a notebook, each call loads the plugins afresh, so that edits show."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

REGISTRIES: ContextVar[dict[str | None, Any] | None] = ContextVar("registries", default=None)  # by plugins file


@contextmanager
def one_command() -> Iterator[None]:
    """Within this, the plugins are loaded once."""
    token = REGISTRIES.set({})
    try:
        yield
    finally:
        REGISTRIES.reset(token)
