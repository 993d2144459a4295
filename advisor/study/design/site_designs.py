"""The design at each site and year, where they are not all the same."""

from dataclasses import replace

import numpy as np

from ...contract.design import Design, Factor
from ...stats.arrays import Integers
from ...stats.shuffling import Shuffler, drawn_names


def site_designs(design: Design, count: int) -> list[Design]:
    """Those that the design gives. Else, if it was searched for, its treatments have other places at each site."""
    if design.at_sites is not None:
        shared = {"sizes": design.sizes, "exchangeable": design.exchangeable, "cautions": design.cautions}
        found = [replace(one, **shared) for one in design.at_sites(count)]  # type: ignore[arg-type]
        if len(found) != count or not all(_has_the_plots_of(one, found[0]) for one in found):
            raise ValueError("at_sites must give a design for each site, and all with the same units and factors")
        return found
    if design.efficiency_factor is None and not any(size.is_rough for size in design.sizes.values()):
        return [design] * count
    shuffler = Shuffler(0)
    return [_renamed(design, shuffler) for _ in range(count)]


def _has_the_plots_of(design: Design, other: Design) -> bool:
    codes = [[one.counts, *(factor.codes for factor in one.factors.values())] for one in (design, other)]
    return list(design.factors) == list(other.factors) and all(map(np.array_equal, *codes))


def _renamed(design: Design, shuffler: Shuffler) -> Design:
    """The design with its treatments at random places, as they will be in the book.

    In their own order, neighbours in the list would share blocks, and a goal's means might follow those.
    """
    if design.previous is not None or (randomise := design.randomise) is None:
        return design
    names = drawn_names(shuffler, len(design.treatment.labels), design.exchangeable)
    treatment = Factor(design.treatment.labels, names[np.asarray(design.treatment.codes)])
    return replace(design, treatment=treatment, randomise=lambda shuffle: names[np.asarray(randomise(shuffle))])


def positions_in(whole: Design, site: Design) -> Integers:
    """Where each of a site's treatments is among those of the whole trial."""
    if site.treatment.labels is whole.treatment.labels:
        return np.arange(len(whole.treatment.labels))
    places = {label: at for at, label in enumerate(whole.treatment.labels)}
    return np.array([places[label] for label in site.treatment.labels])
