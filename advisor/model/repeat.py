"""A factor that divides every unit."""

from collections.abc import Sequence
from dataclasses import dataclass

from ..text.statements import Statement


@dataclass(frozen=True)
class Repeat:
    """The subsamples of each unit, or its times. Neither are replicates. Sentences about one go by its `level`."""

    level: str
    noun: str  # the user's word for one of them
    count: int
    labels: Sequence[str] = ()

    def statement(self, use: str, unit: str) -> Statement:
        """What is said of it in one place of a report, where a unit is called so."""
        facts = {"noun": self.noun, "sizes": {self.noun: self.count}, "labels": self.labels}
        return Statement(f"{self.level}.{use}", unit=unit, **facts)
