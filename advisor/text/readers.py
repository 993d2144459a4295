"""Who a report is for. Someone who has only answered the page's questions has seen no spec, command or JSON."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IS_PLAIN: ContextVar[bool] = ContextVar("is_plain", default=False)


@contextmanager
def in_plain_words(is_plain: bool = True) -> Iterator[None]:
    """Whatever is worded within this names no key, no flag and no model's code."""
    token = _IS_PLAIN.set(is_plain)
    try:
        yield
    finally:
        _IS_PLAIN.reset(token)


def either(technical: str, plain: str = "") -> str:
    """The text for a reader who has a spec or a terminal; or that for one who has neither, which may be nothing."""
    return plain if _IS_PLAIN.get() else technical
