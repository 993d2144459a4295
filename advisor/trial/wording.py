"""An analysis in words: its opening sentences, warnings and assumptions."""

from collections.abc import Iterator

from ..advice import words
from ..advice.results import Caution
from ..advice.words import figure, listed, p_is
from .corollary import MOST_SUBSETS, largest_subset
from .fits import MOST_FOR_ALL_PAIRS
from .request import Request
from .results import ModelFit, TrialAnalysis


def summary(found: TrialAnalysis) -> tuple[str, ...]:
    main = found.models[found.main_model]
    sentences = [_treatments(found, main), _precision(found, main), _blocks(found), _covariates(found)]
    return tuple(sentence for sentence in sentences if sentence)


def _treatments(found: TrialAnalysis, main: ModelFit) -> str:
    model = words.model_named(main.title, main.terms)
    if not main.contrasts_estimable:
        return f"With {model}, some treatments cannot be compared at all: see the warnings."
    if main.p_value is None:
        return f"With {model}, no error is left to test the treatments against."
    result = "differ" if main.p_value < found.alpha else "are not shown to differ"
    test = f"F = {figure(main.f or 0)} on {main.treatment_df:,} and {main.error_df:,} df, {p_is(main.p_value)}"
    return f"With {model}, the treatments {result} in {found.response} ({test})."


def _precision(found: TrialAnalysis, main: ModelFit) -> str:
    means = {label: mean for label, mean in main.means.items() if mean is not None}
    if not main.sed or not means:
        return ""
    low, high = min(means, key=means.__getitem__), max(means, key=means.__getitem__)
    ends = " to ".join(f"{words.to_precision(means[label], main.sed)} ({label})" for label in (low, high))
    return f"Their adjusted means run from {ends}, and a difference has a standard error of {figure(main.sed)}."


def _blocks(found: TrialAnalysis) -> str:
    efficiency = found.blocking_efficiency
    if efficiency is None:
        return ""
    gain = f"the trial would have needed {figure(efficiency)} times the units without blocks"
    if efficiency < 1.005:
        gain = f"blocking gained nothing: its efficiency is {figure(efficiency)}"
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
        change = f"from {figure(baseline.sed)} to {figure(adjusted.sed)}"
        return f"Adding {names} to {baseline.title} takes the standard error of a difference {change}."
    verdict = found.corollary_1
    if verdict is None:
        return f"Adjusting for {names} adds nothing to the treatments."
    held = f"Blocks already hold all that {names} can explain"
    if verdict.favours is None:
        return f"{held}, and ANCOVA is the same model as {baseline.title}." if verdict.df_ratio else f"{held}."
    mses = f"{figure(found.models['ancova'].mse or 0, 4)} against {figure(baseline.mse or 0, 4)}"
    return (
        f"{held}; in their place, ANCOVA has the {'smaller' if verdict.favours == 'ancova' else 'larger'} MSE ({mses})."
    )


def cautions(found: TrialAnalysis, request: Request) -> Iterator[Caution]:
    if names := [name for name, model in found.models.items() if model.error_df and not model.sse]:
        yield Caution(
            "exact_fit", f"There is no error at all in {listed(names)}. Is the response computed from a column?"
        )
    yield from _about_form(found)
    count = len(found.covariates.declared)
    if request.subsets and not count:
        yield Caution("no_subsets", "No covariates are named, so there are no subsets to compare.")
    if request.subsets and 2**count - 1 > MOST_SUBSETS:
        message = f"Only subsets of up to {largest_subset(count)} covariates, and the whole set, are compared."
        yield Caution("subsets_limited", message)


def _about_form(found: TrialAnalysis) -> Iterator[Caution]:
    failed = {
        name: p_is(check.p_value)
        for name, check in found.tests.items()
        if check.p_value is not None and check.p_value < found.alpha
    }
    adjusted = found.main_model.endswith("ancova") and "interaction_after_covariates" in found.tests
    if p := failed.get("interaction_after_covariates" if adjusted else "interaction"):
        name = "cell_means_ancova" if adjusted and "cell_means_ancova" in found.models else "cell_means"
        on_means = found.models[name].p_value
        message = (
            f"Treatment differences vary between blocks ({p}), or the units of a cell share noise. A test on units "
            f"then overstates the evidence for a difference that holds in general; {name} allows for it"
        )
        yield Caution("interaction", message + ("." if on_means is None else f" ({p_is(on_means)})."))
    if p := failed.get("non_additivity"):
        message = f"Treatment differences change with the block mean ({p}). Look for an outlier, or try another scale."
        yield Caution("non_additivity", message)
    if p := failed.get("lack_of_fit") or failed.get("lack_of_fit_cells"):
        yield Caution("lack_of_fit", f"ANCOVA without blocks does not fit ({p}): its error holds real differences.")
    if p := failed.get("equal_slopes_with_blocks" if found.design.blocks else "equal_slopes"):
        message = (
            f"Slopes differ between treatments ({p}), so a treatment difference depends on the covariates' values."
        )
        yield Caution("unequal_slopes", message)


def assumptions(found: TrialAnalysis, request: Request) -> Iterator[str]:
    yield "Blocks are fixed, and errors independent and Gaussian with one variance. All models use the same rows."
    if found.covariates.declared:
        yield "Covariates act linearly, with one slope for all treatments. Their levels are detected from the table."
    if len(request.block) > 1:
        yield f"A block is each combination of {listed(request.block)}."
    default = "" if "alpha" in request.model_fields_set else " (default)"
    yield f"alpha = {words.given(found.alpha)}{default}; intervals and t tests are two-sided."
    if request.model is None:
        yield (
            f"The main model, {found.main_model}, follows from the design and the columns named, and not from the "
            "results. Choosing a model for its smaller MSE or p-value gives too many false positives."
        )
    if request.control is None and len(found.design.treatments) > MOST_FOR_ALL_PAIRS:
        first = found.design.treatments[0]
        yield f"With over {MOST_FOR_ALL_PAIRS} treatments, each is compared with {first}. --control names another."
