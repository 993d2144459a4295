"""Results that are worked out once, and then kept."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

Result = TypeVar("Result")


class Memo:
    """Small results that several models, or several steps, ask for. Each is known by a key of the caller's choice."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, Any] = {}

    def __contains__(self, key: Hashable) -> bool:
        return key in self._kept

    def get(self, key: Hashable, work_out: Callable[[], Result]) -> Result:
        """The result that is kept under a key. It is worked out only if there is none yet."""
        if key not in self._kept:
            self._kept[key] = work_out()
        result: Result = self._kept[key]
        return result
