"""The type I errors that a report gives. Those of the formulas take no account of few counts."""

from ...stats.inference.hypotheses import Hypothesis
from ...stats.monte_carlo import Figure, worth_in_draws
from .planned_analysis import PlannedAnalysis, as_run

_WORTH_OF_FORMULAS = 500  # simulated trials: at 5%, their rate for counts is typically within a point of the truth


def type_i_error(analysis: PlannedAnalysis, hypothesis: Hypothesis) -> Figure:
    """A test's rate by the formulas; for counts, its weighted mean with the simulated one.

    A mixed model's few simulated fits can be as far off by chance as the formulas are. So each counts by its precision.
    """
    (test,) = analysis.tests([hypothesis])
    by_formula = test.type_i_error()
    if analysis.counts is None or not analysis.counts.is_for(hypothesis):
        return by_formula
    plain = as_run(analysis.study, ())  # whose simulation every set of covariates shares
    if plain.counts is None:
        return by_formula
    simulated = plain.counts.at_equal_means(hypothesis, plain.tests([hypothesis])[0])
    draws = worth_in_draws(simulated)
    weight = draws / (draws + _WORTH_OF_FORMULAS)
    return Figure(by_formula.value + weight * (simulated.value - by_formula.value), simulated.margin(weight**0.5))


def worst_type_i_error(analysis: PlannedAnalysis) -> Figure:
    """That of the F test; or of the worst effect, where they have different errors."""
    if analysis.counts is None:
        return analysis.type_i_errors[0]
    return max((type_i_error(analysis, one) for one in analysis.f_hypotheses), key=lambda rate: rate.value)
