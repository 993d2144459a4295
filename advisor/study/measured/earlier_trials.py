"""From the table of a trial that has been run to a spec for another like it."""

import re
from collections.abc import Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np

from ...contract.earlier_trial import EarlierTrial, Grouping
from ...registry import DesignType
from ...spec.roles import TableRoles
from ...stats.arrays import Integers, joint
from ...stats.levels import TREATMENT
from ...stats.structure.orthogonality import is_nested
from ...tables.table import Table

_YEARS = re.compile("year|season", re.IGNORECASE)
_LEAST_FULL = 0.85


class _OneSite:
    """The rows of a table's largest site that have a treatment."""

    def __init__(self, roles: TableRoles, table: Table) -> None:
        self.roles = roles
        self.labels = cache(table.labels)
        self.rows = np.flatnonzero(np.min([self.labels(name).codes for name in roles.treatment], axis=0) >= 0)
        sites = self.classes(roles.site)
        self.rows = self.rows[sites == np.bincount(sites).argmax()]
        own = [*roles.unit, *roles.treatment, *(name for name in roles.groupings if name not in roles.fixed)]
        self.units = self.classes(own) if roles.unit else np.arange(len(self.rows))

    def classes(self, names: Sequence[str]) -> Integers:
        """Each row's combination of some columns' labels."""
        return joint(0 * self.rows, *(self.labels(name).codes[self.rows] + 1 for name in names))

    def grouping(self, names: Sequence[str]) -> Grouping:
        classes = self.classes(names)
        whole = [name for name in self.roles.treatment if is_nested(classes, self.classes([name]))]
        treatments = self.classes(self.roles.treatment)
        return Grouping(
            name=names[-1],
            count=len(set(classes.tolist())),
            size=_most_in(classes, self.units),
            is_complete=_most_in(classes, treatments) == len(set(treatments.tolist())),
            applied_whole=tuple(whole),
        )

    def _may_be_designed(self, name: str) -> bool:
        """Whether a column's classes are of whole units, and as even as a few losses would leave them."""
        found, units = self.grouping([name]), len(set(self.units.tolist()))
        return is_nested(self.units, self.classes([name])) and units >= _LEAST_FULL * found.count * found.size

    def trial(self, fixed_columns: Sequence[str]) -> EarlierTrial:
        """The trial, with any of these columns of fixed classes that may be a part of its design."""
        roles = self.roles
        within_blocks = [
            roles.incomplete_block,
            roles.whole_plot,
            *([name] for name in (roles.row, roles.column) if name),
        ]
        terms = [roles.block, *([*roles.block, *names] for names in within_blocks if names)]
        are_effects = {*roles.site, *roles.treatment, TREATMENT}.issuperset
        terms += [[*term] for term in roles.random_terms if roles.time not in term and not are_effects(term)]
        fixed = [[name] for name in fixed_columns if self._may_be_designed(name)]
        # Rows and columns, or subjects and periods, tell every unit apart. Blocks and sex do not.
        together = self.classes([name for names in (*terms, *fixed) for name in names])
        terms += fixed if is_nested(together, self.units) else []
        groupings = [self.grouping(names) for names in terms if names]
        return EarlierTrial(
            factors={name: self.labels(name).labels for name in roles.treatment},
            replicates=_most_in(self.classes(roles.treatment), self.units),
            groupings=sorted((one for one in groupings if one.count > 1 and one.size > 1), key=lambda one: -one.size),
        )


def _most_in(classes: Integers, things: Integers) -> int:
    """The most different things that one class has."""
    return int(np.bincount(np.unique(np.column_stack([classes, things]), axis=0)[:, 0]).max())


def spec_like(roles: TableRoles, table: Table, kinds: Mapping[str, DesignType]) -> dict[str, Any]:
    """Its design, treatments, subsamples, sites, times and nouns. The design has no type if none recognises it."""
    site = _OneSite(roles, table)
    trials = [site.trial(roles.fixed), site.trial(())]
    likes = ((name, kind.schema.keys_like(trial)) for trial in trials for name, kind in kinds.items())
    design = next(({"type": name, **keys} for name, keys in likes if keys), {"treatments": trials[0].treatments})
    spec: dict[str, Any] = {"design": design}
    if len(roles.treatment) == 1 and roles.treatment[0].lower() != TREATMENT:
        spec["treatment_name"] = roles.treatment[0]
    if len(roles.unit) == 1 and roles.unit[0] not in roles.treatment:
        spec["unit_name"] = roles.unit[0]
    if roles.time:
        spec["times"] = [*table.labels(roles.time).labels]
    if (count := int(np.bincount(joint(site.units, site.classes([roles.time] if roles.time else []))).max())) > 1:
        spec["subsamples"] = {"count": count}
    for name in [name for name in roles.site if len(table.labels(name).labels) > 1]:
        labels = table.labels(name).labels
        spec |= {"years": len(labels)} if _YEARS.search(name) else {"sites": [*labels]}
    return spec
