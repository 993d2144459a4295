"""The ways in which any design can grow: over more sites or years, or with more measured in each unit."""

from dataclasses import dataclass


@dataclass(frozen=True)
class OwnSize:
    """One of those ways. A plugin's design has sizes of its own besides, such as its blocks."""

    key: str  # in a spec
    priced_as: str  # the key of `costs` for one more
    most_searched: int
    is_within_units: bool  # it adds no units, and so no error df


OWN_SIZES = {
    "sites": OwnSize("sites", "site", 200, is_within_units=False),
    "years": OwnSize("years", "year", 50, is_within_units=False),
    "subsamples": OwnSize("subsamples.count", "subsample", 1000, is_within_units=True),
    "out_of": OwnSize("response.out_of", "out_of", 5000, is_within_units=True),
}
WITHIN_UNITS = tuple(name for name, size in OWN_SIZES.items() if size.is_within_units)
