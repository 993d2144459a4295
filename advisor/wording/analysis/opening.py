"""An analysis in words: its opening sentences, warnings and assumptions."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ...results.analysis import ContrastTest, MarginTest, ModelFit, ResponseAnalyses, TrialAnalysis
from ...stats.levels import CELL
from ...study.design.models import AS_RANDOMISED, WITH_COVARIATES, WITHOUT_BLOCKS
from ...tables.selection import WHERE
from ...text.statements import Caution
from .. import words
from ..outline import whose_warnings
from ..sentences import worded
from ..words import listed, p_is, rounded
from .contrast_section import is_shown
from .course_section import about_mean_scores
from .curve_section import curve_sentences, trend_sentences
from .scales import scale_of

_MOST_MARGINS = 12
_ON_TRUST = ("analysis.on_trust.no_time", "analysis.on_trust.no_site", "analysis.on_trust.single_plots")
_CLAIMS = {"higher": "to be above 0", "lower": "to be below 0", None: "to differ from 0"}
_CLAIMS_OF_RATIOS = {
    "higher": "to have a ratio over 1",
    "lower": "to have a ratio under 1",
    None: "to have a ratio other than 1",
}
# The warnings that come before any result: these codes, and those of these keys, which say that it may be wrong.
_CODES_SAID_FIRST = ("doses_may_be_thousands", "response_left_out", "cumulative_counts")
MAY_BE_WRONG = (
    "structure_not_named",
    "structure_not_named.or",
    "treatment_confounded",
    "structure_not_named.in_labels",
    "order_of_times",
    "early_events",
    "all_zeros.in_a_factorial",
    "unequal_variances.scores",
    "few_events",
    "all_zeros.sites_of_scores",
    "small_blocks_of_proportions",
    "bridged_unevenly",
    "control_not_named",
    "few_discordant",
    "lost_unevenly",
    "unequal_variances.fanning",
    "aliased_term.sites_and_times",
    "year_not_named",
    "contrast_varies_by_site",
    "variance_pooled",
    "variance_at_zero.of_a_group_with_gaps",
    "straight_adjustment",
    "sparse_counts.beside_many",
    "book_changed.treatment",
    "book_changed.sorted",
    "formula_not_calculated",
    "duplicate_rows.in_a_book",
)


def analysis_in_words(found: TrialAnalysis) -> TrialAnalysis:
    """The analysis with its statements put into words, and its opening: the test, the means and each term's gain."""
    filters = [worded(one) for one in found.assumptions if str(one) in (WHERE, "analysis.read_as")]
    on_trust = [worded(one) for one in found.assumptions if str(one) in _ON_TRUST]
    doubts = [worded(one.message) for one in found.warnings if _is_said_first(one)]
    found = worded(found)
    main = found.models[found.main_model]
    shows_an_effect = any((test.p_value or 0) < found.alpha for test in main.effects.values())
    gains = [_blocks(found), _covariates(found)] if found.baseline != AS_RANDOMISED else [*_alternatives(found)]
    of_the_goal = (*_margins(found), *curve_sentences(found))
    comparisons = (*_against_control(found, main), *_contrasts(found, main))
    sentences = [
        *doubts,
        *filters,
        *of_the_goal,
        _treatments(found, main),
        *(on_trust if shows_an_effect else ()),
        *comparisons,
        _precision(found, main),
        about_mean_scores(found),
        *gains,
        *trend_sentences(found),
    ]
    planned = (*of_the_goal, *comparisons)
    return replace(found, summary=tuple(filter(None, sentences)), _opening=(*doubts, *filters), _planned=planned)


def _is_said_first(doubt: Caution) -> bool:
    return doubt.code in _CODES_SAID_FIRST or str(doubt.message) in MAY_BE_WRONG


def responses_in_words(analyses: Mapping[str, TrialAnalysis]) -> ResponseAnalyses:
    """Several responses' worded analyses as one report, which opens with each one's test."""
    shared = whose_warnings({name: one.warnings for name, one in analyses.items()})
    warnings = [Caution(one.code, f"{words.listed(names)}: {one.message}") for one, names in shared.items()]
    doubts = dict.fromkeys(one for found in analyses.values() for one in found._opening)
    return ResponseAnalyses(
        summary=(
            *doubts,
            *(" ".join([_treatments(one, one.models[one.main_model]), *one._planned]) for one in analyses.values()),
        ),
        warnings=tuple(warnings),
        assumptions=("Each response is analysed on its own rows, with no allowance for testing several.",),
        responses=analyses,
        readings=next(iter(analyses.values())).readings,
    )


def _treatments(found: TrialAnalysis, main: ModelFit) -> str:
    model = words.model_named(main.title, main.terms) + (" of the scores' ranks" if found.scores else "")
    if not main.contrasts_estimable:
        return f"With {model}, some treatments cannot be compared at all: see the warnings."
    if main.p_value is None:
        return f"With {model}, no error is left to test the treatments against."
    if len(main.effects) > 1:
        return f"With {model}, {_effects(found, main)}"
    (test,) = main.effects.values()
    result = "differ" if main.p_value < found.alpha else "are not shown to differ"
    statistic, df = ("F", test.df) if test.quasi_df is None else ("quasi-F", test.quasi_df)
    dfs = f"{words.degrees(df)} and {words.degrees(test.error_df)} df"
    figures = f"{statistic} = {rounded(test.f or 0)} on {dfs}, {p_is(main.p_value)}"
    return f"With {model}, the treatments {result} in {found.response} ({figures})."


def _margins(found: TrialAnalysis) -> Iterator[str]:
    """No difference shown is not the same as none, so this comes before the F test."""
    for test in found.margin_tests[:_MOST_MARGINS]:
        p_values = {"higher": test.p_not_below, "lower": test.p_not_above}
        # Unless it is known which way is better, both are given, and a failure first.
        sides = [
            f"{'as' if test.better else 'if'} {better} is better, "
            f"non-inferiority is {'shown' if p < found.alpha else 'not shown'} ({p_is(p)})"
            for better, p in sorted(p_values.items(), key=lambda item: -item[1])
            if test.better in (None, better)
        ]
        verdicts = f"For '{test.treatment}': {'; '.join(sides)}."
        if max(p_values.values()) < found.alpha:
            yield f"{verdicts} Equivalence is shown. {_against_margin(found, test)}."
        else:
            yield f"{verdicts} Equivalence is not shown, as that takes both sides. {_against_margin(found, test)}."
    yield from scale_of(found).margin_at_the_control()
    if more := found.margin_tests[_MOST_MARGINS:]:
        yield f"The JSON report has the same for the other {words.counted(len(more), 'treatment')}."


def _against_margin(found: TrialAnalysis, test: MarginTest) -> str:
    compared, (estimate, lower, upper), margin = scale_of(found).against_margin(test)
    if found.course and not found.course.summary:
        compared += ", on average over the times,"
    interval = f"{words.share(1 - 2 * found.alpha)} interval {lower} to {upper}"
    return f"{compared} is {estimate} ({interval}), against {margin}"


def _against_control(found: TrialAnalysis, main: ModelFit) -> Iterator[str]:
    """Dunnett's test can show a difference where the F test shows none."""
    pairs = [one for one in main.differences if one.p_value is not None]
    if not found._is_against_control or not pairs:
        return
    ways = {
        "higher": [one.first for one in pairs if (one.family_lower or 0) > 0],
        "lower": [one.first for one in pairs if (one.family_upper or 0) < 0],
    }
    shown = [f"{listed(names)} {'is' if len(names) == 1 else 'are'} {way}" for way, names in ways.items() if names]
    lead = f"By Dunnett's test against '{pairs[0].second}'"
    if not shown:
        yield f"{lead}, no treatment is shown to differ."
    else:
        rest = "; no other is shown to differ" if sum(map(len, ways.values())) < len(pairs) else ""
        yield f"{lead}, {', and '.join(shown)}{rest}."


def _contrasts(found: TrialAnalysis, main: ModelFit) -> Iterator[str]:
    """Which of the planned comparisons are shown, each by the test of its own family."""
    tested = {name: test for name, test in main.contrasts.items() if test.p_value is not None}
    if not tested:
        return
    named = {name: f"{name} ({_contrast_p(test)})" for name, test in tested.items()}
    shown = [named[name] for name, test in tested.items() if is_shown(test)]
    others = [named[name] for name, test in tested.items() if not is_shown(test)]
    side = next(iter(tested.values())).one_sided
    claim = (_CLAIMS_OF_RATIOS if found.scale in ("log", "logit") else _CLAIMS)[side]
    kind = "one-sided comparisons" if side else "contrasts"
    if not shown:
        yield f"None of the {kind} is shown {claim}: {listed(others, 6)}."
    else:
        rest = f" Not shown: {listed(others, 6)}." if others else ""
        yield f"Of the {kind}, {listed(shown, 6)} {'is' if len(shown) == 1 else 'are'} shown {claim}.{rest}"


def _contrast_p(test: ContrastTest) -> str:
    if test.family_p_value is not None:
        return p_is(test.family_p_value)
    return p_is(test.p_value or 0) if test.adjustment == "none" else "by Dunnett's test"


def _effects(found: TrialAnalysis, main: ModelFit) -> str:
    named = {name: f"{words.crossed(name.split(':'))} ({p_is(one.p_value or 0)})" for name, one in main.effects.items()}
    clear = [name for name, test in main.effects.items() if (test.p_value or 0) < found.alpha]
    unclear = [named[name] for name in named if name not in clear]
    shown = listed([named[name] for name in clear], 8)
    many = f"{'the other' if clear else 'any of'} {len(unclear)} main effects and interactions"
    others = " or ".join(unclear) if len(unclear) <= 7 else many
    if not clear:
        return f"no effect on {found.response} is shown for {others}."
    text = (
        f"{found.response} depends on {shown}. No effect is shown for {others}."
        if others
        else f"{found.response} depends on {shown}."
    )
    if any(":" in name for name in clear):
        return f"{text} Where two factors interact, read their two-way table and not each one's own means."
    return text


def _precision(found: TrialAnalysis, main: ModelFit) -> str:
    means = {label: mean for label, mean in main.means.items() if mean is not None}
    if not main.sed or not means:
        return ""
    low, high = min(means, key=means.__getitem__), max(means, key=means.__getitem__)
    if low == high:
        return f"Every adjusted mean is {scale_of(found).mean(means[low], main.sed)}."
    return scale_of(found).range_of_means(main, {_at_its_time(found, label): means[label] for label in (low, high)})


def _at_its_time(found: TrialAnalysis, label: str) -> str:
    """A mean's name: its treatment's, with any time."""
    if found.course is None or label not in found.course._cells:
        return label
    treatment, time = found.course._cells[label]
    return f"{treatment} at {found.course.column} {time}"


def _alternatives(found: TrialAnalysis) -> Iterator[str]:
    """What covariates, and a spatial model, gain in a trial with more than blocks."""
    names, seds = (
        listed([one.name for one in found.covariates.declared], 4),
        {n: m.sed or 0 for n, m in found.models.items()},
    )
    same = {name for group in found.equivalent if found.baseline in group for name in group}
    if WITH_COVARIATES in same:
        yield f"The fixed terms already hold all that {names} can explain."
    elif WITH_COVARIATES in seds:
        change = f"from {rounded(seds[found.baseline])} to {rounded(seds[WITH_COVARIATES])}"
        yield f"Adding {names} takes the standard error of a difference {change}."
    if WITHOUT_BLOCKS in same:
        yield "In place of the blocking, the covariates give the same model."
    elif WITHOUT_BLOCKS in seds:
        yield f"With covariates in place of the blocking, that standard error is {rounded(seds[WITHOUT_BLOCKS])}."
    if spatial := found.models.get("spatial"):
        usual = next(model for model in found.models.values() if model._terms == spatial._terms)
        if usual is not spatial:
            gain = (usual.aic or 0) - (spatial.aic or 0)
            fits = f"fits better, by {gain:,.1f} in AIC" if gain > 2 else "fits no better"
            change = f"a difference's standard error is {rounded(spatial.sed or 0)} against {rounded(usual.sed or 0)}"
            yield f"If rows and columns are places in a field, a spatial model (AR1 × AR1) {fits}; with it, {change}."
        if found.main_model != "spatial" and (usual.aic or 0) - (spatial.aic or 0) > 2:
            yield "--model spatial gives its means."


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
    if found.models[found.main_model]._terms.observed == CELL:  # the units' own models are too hopeful
        on_means = [one for one in found.models.values() if one._terms.observed == CELL]
        baseline, adjusted = (
            (on_means[0], on_means[-1]) if on_means[-1].rank > on_means[0].rank else (baseline, adjusted)
        )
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
