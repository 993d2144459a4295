"""A model's skeleton ANOVA, which needs no data, and where its treatments sit among its units."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from .analysis_model import AnalysisModel
from .layout import Layout
from .term import Term

# The rank of some terms and the mean, with or without the model's covariates.
Rank = Callable[[Sequence[Term], bool], int]


@dataclass(frozen=True)
class Source:
    """A line of the ANOVA. `errors` has the weight of each mean square that it is tested against."""

    term: Term
    df: int
    errors: Mapping[Term, int]


def sources(model: AnalysisModel, effect_dfs: Mapping[Term, int], rank: Rank, observations: int) -> Iterator[Source]:
    """The blocking, and then each stratum from the coarsest: its effects, and under them its error."""
    fitted: list[Term] = []
    for term in model.blocking:
        df = rank([*fitted, term], False) - rank(fitted, False)
        fitted.append(term)
        if df:
            yield Source(term, df, {})
    fitted += model.effects
    errors = {effect: model.errors_of(effect) for effect in model.effects}
    waiting = list(model.effects)
    for term in model.random:
        for effect in [one for one in waiting if term in errors[one]]:
            waiting.remove(effect)
            yield Source(effect, effect_dfs[effect], errors[effect])
        after = observations if term == model.layout.observation else rank([*fitted, term], True)
        yield Source(term, after - rank(fitted, True), {})
        fitted.append(term)


def just_above(term: Term, terms: Sequence[Term], layout: Layout) -> list[Term]:
    """Those of some `terms` that a term lies within, with no other between: its lines in a Hasse diagram."""
    above = [other for other in terms if layout.lies_within(term, other) and not layout.lies_within(other, term)]
    return [one for one in above if not any(other != one and layout.lies_within(other, one) for other in above)]
