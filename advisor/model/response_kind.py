"""The kinds of response. A layer that treats them differently has one table, with an entry for each kind."""

from enum import Enum, auto

from .family import OrderedFamily, ResponseFamily


class ResponseKind(Enum):
    """What the families that are read, fitted and reported in the same way have in common."""

    MEASURED = auto()  # and analysed as it stands
    TRANSFORMED = auto()  # a measurement that is analysed on a link's scale
    COUNT = auto()  # over an exposure
    PROPORTION = auto()  # a count out of a total
    SCORE = auto()  # in ordered classes

    @classmethod
    def of(cls, family: ResponseFamily) -> "ResponseKind":
        """A family's kind."""
        if isinstance(family, OrderedFamily):
            return cls.SCORE
        if family.is_counted:
            return cls.PROPORTION if family.is_share else cls.COUNT
        return cls.TRANSFORMED if family.scale else cls.MEASURED
