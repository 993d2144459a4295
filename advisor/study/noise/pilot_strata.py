"""A pilot's sources of variation, in the words that a design has for them."""

import re

import numpy as np

from ...model.term import Term
from ...spec.roles import Pilot
from ...stats.arrays import joint
from ...stats.levels import CELL, SITE, SITE_YEAR, TIME, TREATMENT, UNIT, YEAR
from ...stats.structure.cells import Cells, Column
from ...stats.structure.ranks import Spaces
from ...text.nouns import YEAR_WORDS
from ..measured.measured_trial import MeasuredTrial
from ..measured.structured_layout import factor_name
from ..measured.structured_trial import StructuredTrial
from ..measured.table_layout import EXPERIMENTAL_UNIT, Grouping
from .pilot_correlations import OCCASION

# With fewer df than this within cells, sigma is taken from the two-way error, which has more.
_FEWEST_WITHIN_DF = 5


def pilot_strata(trial: MeasuredTrial, pilot: Pilot) -> tuple[Spaces, list[str]]:
    """The pilot's spaces, and the factors whose variances are wanted, from the coarsest."""
    cells = trial.cells
    if not isinstance(trial, StructuredTrial):
        factors = list(trial.design.factors)
        within = cells.n - cells.size(CELL)
        between = cells.size(CELL) - trial.spaces.rank([TREATMENT, *factors])
        return trial.spaces, [*factors, CELL] if factors and within >= min(_FEWEST_WITHIN_DF, between) else factors
    codes, first = dict(cells.factors), np.cumsum(cells.counts) - cells.counts
    fixed = [one.level for one in trial.groupings if one.is_fixed and one.level]
    renamed = {one: _level(one, trial, pilot) for one in trial.groupings if not one.is_fixed}
    codes = {name: own for name, own in codes.items() if name not in [one.level for one in renamed]}
    codes |= {name: one.classes.codes[first] for one, name in renamed.items()}
    codes |= {OCCASION: joint(codes[EXPERIMENTAL_UNIT], codes[TREATMENT])} if pilot.time else {}
    random = sorted(codes.keys() - {TREATMENT, *fixed}, key=lambda name: (codes[name].max(), name))
    columns = [*(Column(UNIT, trial.by_unit(index)) for index in trial.every_covariate), Column(UNIT, trial.response)]
    return Spaces(Cells(cells.counts, codes), columns), [*fixed, *random]


def _level(grouping: Grouping, trial: StructuredTrial, pilot: Pilot) -> str:
    """A random term in a design's words for its factors: block:time, or year:treatment."""
    layout = trial.analysis_model.layout
    lasting = grouping.term.without([layout.time])
    named = next((one.level for one in trial.groupings if one.level and one.term == lasting), None)
    effect, places = lasting.without(lasting.without(layout.treatments)), lasting.without(layout.treatments)
    if effect and places and all(name in pilot.site or _is_year(name) for name in places):
        factors = [TREATMENT] if len(effect) == len(layout.treatments) else [*effect]
        named = Term(_environment(places, pilot), *factors).name
    if named is None:
        return grouping.name
    return Term.named(named).crossed(TIME).name if layout.time in grouping.term else named


def _is_year(column: str) -> bool:
    return any(re.fullmatch(f"(?:{YEAR_WORDS})s?", word) for word in factor_name(column).split("_"))


def _environment(columns: Term, pilot: Pilot) -> str:
    """Whether these are sites, years or both. Their combinations are plain sites, unless either has a term too."""
    if len(columns) == 1:
        return YEAR if _is_year(columns.name) else SITE
    has_own_terms = any(len(set(term) & set(columns)) == 1 for term in pilot.random_terms)
    return SITE_YEAR if has_own_terms else SITE
