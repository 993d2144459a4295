"""An analysis in words: its opening sentences, warnings and assumptions."""

from dataclasses import replace

from ...results.analysis import ModelFit, TrialAnalysis
from .. import words
from ..sentences import worded
from ..words import listed, p_is, rounded


def analysis_in_words(found: TrialAnalysis) -> TrialAnalysis:
    """The analysis with its statements put into words, and its opening: the test, the means and each term's gain."""
    found = worded(found)
    main = found.models[found.main_model]
    sentences = [_treatments(found, main), _precision(found, main), _blocks(found), _covariates(found)]
    return replace(found, summary=tuple(filter(None, sentences)))


def _treatments(found: TrialAnalysis, main: ModelFit) -> str:
    model = words.model_named(main.title, main.terms)
    if not main.contrasts_estimable:
        return f"With {model}, some treatments cannot be compared at all: see the warnings."
    if main.p_value is None:
        return f"With {model}, no error is left to test the treatments against."
    result = "differ" if main.p_value < found.alpha else "are not shown to differ"
    test = f"F = {rounded(main.f or 0)} on {main.treatment_df:,} and {main.error_df:,} df, {p_is(main.p_value)}"
    return f"With {model}, the treatments {result} in {found.response} ({test})."


def _precision(found: TrialAnalysis, main: ModelFit) -> str:
    means = {label: mean for label, mean in main.means.items() if mean is not None}
    if not main.sed or not means:
        return ""
    low, high = min(means, key=means.__getitem__), max(means, key=means.__getitem__)
    ends = " to ".join(f"{words.to_precision(means[label], main.sed)} ({label})" for label in (low, high))
    return f"Their adjusted means run from {ends}, and a difference has a standard error of {rounded(main.sed)}."


def _blocks(found: TrialAnalysis) -> str:
    efficiency = found.blocking_efficiency
    if efficiency is None:
        return ""
    gain = f"the trial would have needed {rounded(efficiency)} times the units without blocks"
    if efficiency < 1.005:
        gain = f"blocking gained nothing: its efficiency is {rounded(efficiency)}"
    return f"Leaving covariates aside, {gain}." if found.covariates.declared else f"{words.capital(gain)}."


def _covariates(found: TrialAnalysis) -> str:
    names = listed([item.name for item in found.covariates.declared], 4)
    if not names:
        return ""
    baseline, adjusted = found.models[found.baseline], found.models.get("two_way_ancova", found.models["ancova"])
    if not adjusted.contrasts_estimable and baseline.contrasts_estimable:
        return f"With {names} in the model, not every treatment difference can be estimated."
    if adjusted.rank > baseline.rank:
        if not adjusted.sed or not baseline.sed:
            return ""
        change = f"from {rounded(baseline.sed)} to {rounded(adjusted.sed)}"
        return f"Adding {names} to {baseline.title} takes the standard error of a difference {change}."
    verdict = found.corollary_1
    if verdict is None:
        return f"Adjusting for {names} adds nothing to the treatments."
    held = f"Blocks already hold all that {names} can explain"
    if verdict.favours is None:
        return f"{held}, and ANCOVA is the same model as {baseline.title}." if verdict.df_ratio else f"{held}."
    mses = f"{rounded(found.models['ancova'].mse or 0, 4)} against {rounded(baseline.mse or 0, 4)}"
    size = "smaller" if verdict.favours == "ancova" else "larger"
    return f"{held}; in their place, ANCOVA has the {size} MSE ({mses})."
