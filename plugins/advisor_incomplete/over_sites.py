"""Which entries each site has, and which of them twice, so that all get as many plots as each other."""

import numpy as np

from .search.draws import Draws, Integers


def entries_by_site(count: int, sites: int, each: int) -> list[list[int]]:
    """Each site's entries. Two sites share about as many as any other two, which keeps all comparable."""
    if each == count:
        return [list(range(count))] * sites
    found: list[list[int]] = [[] for _ in range(sites)]
    shared, held = np.zeros((sites, sites)), np.zeros(sites)
    for entry in range(count):
        chosen: list[int] = []
        for _ in range(sites * each // count + (entry < sites * each % count)):
            is_taken = np.isin(np.arange(sites), chosen)
            chosen.append(int(np.lexsort([shared[chosen].sum(axis=0), held, is_taken])[0]))
            found[chosen[-1]].append(entry)
        held[chosen] += 1
        shared[np.ix_(chosen, chosen)] += 1
    return found


def doubled_first(by_site: list[list[int]], count: int, doubled: int) -> list[Integers]:
    """Each site's entries in a random order, but that the first `doubled` are those with the fewest plots so far."""
    plots, draws, found = np.bincount(np.concatenate(by_site), minlength=count), Draws(0), []
    for entries in by_site:
        own = np.array(entries)[draws.order(len(entries))]
        own = own[np.argsort(plots[own], kind="stable")]
        plots[own[:doubled]] += 1
        found.append(np.concatenate([own[:doubled], own[doubled:][draws.order(len(own) - doubled)]]))
    return found
