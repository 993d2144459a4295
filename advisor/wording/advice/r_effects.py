"""R code for the effects of a partial factorial, whose treatments R takes as one factor."""

from collections.abc import Iterator, Sequence

from ...model.partial_factorial import PartialFactorial
from ...stats.arrays import Floats
from ...study.planned_trial import Study
from .r_reading import call, text

_MOST_NUMBERS = 1_500


def _matrix(start: str, columns: Floats, end: str) -> Iterator[str]:
    numbers = [f"{value + 0:.8g}" for value in (columns / abs(columns).max()).round(8).T.ravel()]
    yield from call(f"{start}matrix(c(", numbers, f"), {len(columns)}){end}")


def only_some_effects(study: Study, column: str) -> Iterator[str]:
    """The lines that confine the treatments' factor to the effects that are fitted."""
    if study.cells.treatment_basis is not None:
        yield "# Only these contrasts of the treatments are fitted."
        yield "fitted <- NULL"
        for name, effect in study.questions_on_means.effects.items():
            yield from _matrix("fitted <- cbind(fitted, ", effect.contrasts, f") # {' '.join(name.split())}")
        yield f"contrasts(trial${column}, ncol(fitted)) <- fitted"


def effects_in_r(study: Study, treatments: Sequence[str]) -> Iterator[str]:
    """Each effect's F test, as that of its contrasts together."""
    if not isinstance(study.design.treatment.labels, PartialFactorial):
        return
    effects = study.questions_on_means.effects
    if len(treatments) > 1 or sum(one.contrasts.size for one in effects.values()) > _MOST_NUMBERS:
        yield "# Take the tests of the single effects from 'advisor analyze'."
        return
    yield "effects <- list()"
    for name, effect in effects.items():
        yield from _matrix(f"effects[[{text(name)}]] <- ", effect.contrasts, "")
    yield "(tests <- sapply(effects, function(one) unlist(emmeans::test("
    yield "  emmeans::contrast(means, as.data.frame(one)), joint = TRUE)[1:4])))"
