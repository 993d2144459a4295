"""Tables that came with a request. While there is one, no name in a spec can reach a file."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from ..errors import FieldError, shown
from ..text.did_you_mean import choose_from

# Not a validation context, which a plugin's own nested validation could lose.
_UPLOADS: ContextVar[Mapping[str, bytes] | None] = ContextVar("uploads", default=None)


@dataclass(frozen=True)
class Upload:
    """A table that came with a web request."""

    name: str
    content: bytes


@contextmanager
def only_uploads(tables: Mapping[str, bytes]) -> Iterator[None]:
    """Within this, a table's name can mean only one of these uploads."""
    token = _UPLOADS.set({_last_part(name): content for name, content in tables.items()})
    try:
        yield
    finally:
        _UPLOADS.reset(token)


def uploaded(path: str) -> Upload | None:
    """The upload that a path's last part names; None outside a web request."""
    tables, name = _UPLOADS.get(), _last_part(path)
    if tables is None:
        return None
    if name not in tables:
        fix = "Upload it too: a saved plan names its tables, and does not hold them."
        fix += f" {choose_from(name, tables)}" if tables else ""
        raise FieldError(f"No table called {shown(name)} was uploaded.", fix=fix)
    return Upload(name, tables[name])


def _last_part(path: str) -> str:
    return path.replace("\\", "/").rsplit("/", 1)[-1]
