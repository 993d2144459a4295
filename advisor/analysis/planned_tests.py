"""The tests that were planned beside the F tests: contrasts, and comparisons in one direction."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy import special

from ..errors import FieldError, first_few
from ..model.treatments import effects_of, structure_in
from ..results.analysis import ContrastTest
from ..spec import fields
from ..spec.analysed_contrasts import AnalysedContrast
from ..spec.analysis_request import AnalysisRequest
from ..spec.contrasts import position
from ..spec.treatments import Factorial, applied_in
from ..stats.arrays import Floats
from ..stats.inference.critical_values import t_critical, tukey_p_value
from ..stats.inference.estimates import Estimates, Interval
from ..stats.inference.hypotheses import Contrast, averaged_over, is_interaction, pair_contrast
from ..stats.inference.multiplicity import Family
from ..stats.levels import TREATMENT
from ..study.design.times import label_values
from ..study.goals.contrasts import factor_with_level, level_means, one_sided, planned_contrasts
from ..text.statements import Caution, Statement, warning


@dataclass(frozen=True, eq=False)
class PlannedTests:
    """What is asked of a table's means. There is one for each of the `labels`: a treatment, at each of any times."""

    request: AnalysisRequest
    labels: Sequence[str]
    contrasts: Mapping[str, Contrast | None]  # None for one that needs a treatment which the table lacks
    notes: Sequence[str]

    @property
    def is_two_sided_dunnett(self) -> bool:
        """Whether a control was named for its own sake, and not for a margin or a one-sided test."""
        request = self.request
        return request.control is not None and not (request.one_sided or request.has_margin)

    @property
    def warnings(self) -> list[Caution]:
        """A test that has a direction gives the opposite answer if the wrong treatment is taken as its control."""
        request = self.request
        if request.control is not None or not (request.has_margin or (request.one_sided and not request.contrasts)):
            return []
        return [warning("control_not_named", label=applied_treatments(self.labels, request)[0])]

    def contrast_tests(
        self, estimates: Estimates, for_an_interaction: Callable[[Floats], Estimates]
    ) -> dict[str, ContrastTest]:
        """Each contrast in one model. One that is part of an interaction may need estimates of its own."""
        request, effects = self.request, effects_of(self.labels).values()
        critical = cache(lambda family: family.critical_t(request.alpha, lambda: estimates.unscaled))
        side = request.better or "higher"
        found = {}
        for name, contrast in self.contrasts.items():
            if contrast is None:
                found[name] = ContrastTest(estimate=None)
                continue
            weights = contrast.contrasts[:, 0]
            own = for_an_interaction(contrast.contrasts) if is_interaction(contrast.contrasts, effects) else estimates
            interval = own.contrast(weights)
            test = ContrastTest(
                estimate=interval.value,
                coefficients={self.labels[at]: float(weights[at]) for at in np.flatnonzero(weights).tolist()},
                adjustment=contrast.family.adjustment,
                one_sided=side if contrast.family.claim.one_sided else None,
                _is_pair=contrast.is_pair,
            )
            if interval.se:
                test = _tested(test, interval, contrast.family, critical(contrast.family)(interval.df), request.alpha)
            found[name] = test
        return found


def _tested(test: ContrastTest, found: Interval, family: Family, critical: float, alpha: float) -> ContrastTest:
    """A contrast's interval and p-value: alone, and with its family, whose `critical` t is given."""
    assert found.value is not None and found.se is not None  # noqa: PT018 (both are for the type checker)
    value, se = found.value, found.se

    def limits(t: float) -> tuple[float | None, float | None]:
        return (
            None if test.one_sided == "lower" else value - t * se,
            None if test.one_sided == "higher" else value + t * se,
        )

    sign = -1 if test.one_sided == "lower" else 1
    p_value = float(special.stdtr(found.df, -sign * value / se)) if test.one_sided else found.p_value or 0.0
    lower, upper = limits(t_critical(2 * alpha if test.one_sided else alpha, found.df))
    test = replace(test, se=se, error_df=found.df, lower=lower, upper=upper, p_value=p_value)
    if family.adjustment == "none":
        return test
    adjusted = None  # Dunnett's test is read from its interval
    if family.adjustment == "bonferroni" or family.size == 1:
        adjusted = min(1.0, p_value * family.size)
    elif family.adjustment == "tukey":
        adjusted = tukey_p_value(value / se, round(found.df, 2), family.size)
    lower, upper = limits(critical)
    return replace(test, family_lower=lower, family_upper=upper, family_p_value=adjusted)


def planned_tests(labels: Sequence[str], request: AnalysisRequest) -> PlannedTests:
    """The tests that a request asks of a table with these means."""
    contrasts: dict[str, Contrast | None] = {}
    notes: list[str] = []
    if request.contrasts:
        contrasts, notes = _asked_for(labels, request)
    # The model's own differences are of single means. A control may be for their averages over times or factors.
    is_averaged = request.control and compared_control(labels, request) is None
    if not request.has_margin and (is_averaged or (request.one_sided and (request.control or not contrasts))):
        contrasts = dict(_against_control(labels, request)) | contrasts
    if request.one_sided:
        contrasts |= one_sided({name: one for name, one in contrasts.items() if one}, notes)
        notes += [] if request.better else [Statement("analysis.higher_is_better")]
    return PlannedTests(request, labels, contrasts, notes)


def applied_treatments(labels: Sequence[str], request: AnalysisRequest) -> Sequence[str]:
    """The treatments, where the `labels` may be of each at each time."""
    return applied_in(labels, request.time)


def compared_control(labels: Sequence[str], request: AnalysisRequest) -> int | None:
    """The place of the control among the means. None if there is none, or if it is an average of several."""
    if request.control is None:
        return None
    if fields.same_text(request.control) in map(fields.same_text, labels):
        return position(request.control, labels)
    pairs_with_control(labels, request)  # to refuse one that is not in the table
    return None


def pairs_with_control(labels: Sequence[str], request: AnalysisRequest) -> dict[tuple[str, str], Floats]:
    """The weights (means,) of each treatment less the control, by their two labels.

    They are averages over any times; and if the control is a level of one factor, over the other factors.
    """
    compared = applied = applied_treatments(labels, request)
    averaging = None
    with fields.inside("control"):
        if request.control and (factor := factor_with_level(applied, request.control)):
            compared, averaging = structure_in(applied).factors[factor], level_means(applied, factor)
        control = 0 if request.control is None else position(request.control, compared)

    def weights(at: int) -> Floats:
        pair = pair_contrast(len(compared), (at, control))
        return averaged_over(len(labels) // len(applied), pair if averaging is None else averaging @ pair)[:, 0]

    return {(label, compared[control]): weights(at) for at, label in enumerate(compared) if at != control}


def _against_control(labels: Sequence[str], request: AnalysisRequest) -> Iterator[tuple[str, Contrast]]:
    pairs = pairs_with_control(labels, request)
    family = Family("dunnett", len(pairs), contrasts=np.column_stack([*pairs.values()]))
    for (treatment, control), weights in pairs.items():
        yield f"{treatment} vs {control}", Contrast(weights[:, None], family, is_pair=True)


def _asked_for(labels: Sequence[str], request: AnalysisRequest) -> tuple[dict[str, Contrast | None], list[str]]:
    order = next((one.order for one in request.contrasts if one.order), None)
    applied = applied_treatments(labels, request)
    if order is None:
        entries = [_in_table(one, labels, applied, request) for one in request.contrasts]
        found, notes = planned_contrasts(entries, labels, request.control, applied)
        return dict(found), notes
    planned: Sequence[str] = order[TREATMENT] if list(order) == [TREATMENT] else Factorial(order)
    found, notes = planned_contrasts(request.contrasts, planned, request.control, applied_treatments(planned, request))
    # Each planned treatment's weight goes to the table's mean of that name.
    places = {fields.same_text(label): at for at, label in enumerate(labels)}
    moved = np.zeros((len(labels), len(planned)))
    for column, label in enumerate(planned):
        if (row := places.get(fields.same_text(label))) is not None:
            moved[row, column] = 1
    is_absent = ~moved.any(axis=0)
    times = len(planned) // len(applied_treatments(planned, request))
    is_measured = np.asarray(~is_absent.reshape(times, -1).all(axis=1))
    if not is_measured.all():
        notes.append(Statement("analysis.times_not_measured"))

    def in_table(weights: Floats) -> Floats | None:
        """A contrast (planned,) of the table's means. An average is over the times that were measured."""
        by_time = weights.reshape(times, -1)
        if (by_time == by_time[0]).all():
            weights = (by_time * is_measured[:, None] / is_measured.mean()).ravel()
        return None if weights[is_absent].any() else moved @ weights

    @cache
    def family(own: Family) -> Family:
        if own.contrasts is None:
            return own
        members = [one for one in map(in_table, own.contrasts.T) if one is not None]
        return replace(own, size=len(members), contrasts=np.column_stack(members))

    def moved_contrast(one: Contrast) -> Contrast | None:
        weights = in_table(one.contrasts[:, 0])
        return None if weights is None else replace(one, contrasts=weights[:, None], family=family(one.family))

    return {name: moved_contrast(one) for name, one in found.items()}, notes


def _in_table(
    entry: AnalysedContrast, labels: Sequence[str], applied: Sequence[str], request: AnalysisRequest
) -> AnalysedContrast:
    """A lone treatment column need not be named. A trend needs doses, as a table's labels are in no planned order."""
    is_lone = len(request.treatment) == 1
    if is_lone and entry.factor and not entry.within and fields.word(entry.factor) == fields.word(request.treatment[0]):
        entry = entry.model_copy(update={"factor": None})
    if entry.type != "polynomial" or entry.values is not None:
        return entry
    factors = {fields.word(name): levels for name, levels in structure_in(labels).factors.items()}
    if not entry.factor and not is_lone:
        fix = f"Name it, as in polynomial:{request.treatment[0]}."
        raise FieldError("A trend is along one factor.", key="contrasts", fix=fix)
    levels = factors.get(fields.word(entry.factor)) if entry.factor else applied
    if levels is None:  # no such factor, which is said when the contrast is read
        return entry
    if (doses := label_values(levels)) is None:
        fix = f"Give a name and coefficients, in the order {first_few(levels, 6)}: such as linear=-1,0,1."
        raise FieldError("A trend needs labels that are doses, such as 0, 50 and 100.", key="contrasts", fix=fix)
    return entry.model_copy(update={"values": doses.tolist()})
