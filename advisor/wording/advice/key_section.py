"""The key figures: what the trial can detect, its LSD, the sizes needed, and what they rest on."""

from dataclasses import replace

from ...contract.document import Block, Section, Table
from ...results.advice import Advice
from ...results.precision import ComparisonAdvice, EffectAdvice, KeyFigures, KeyTest, ModelAdvice
from ...stats.levels import SITE_YEAR, TIME
from ...study.planned_trial import Study
from .. import words
from ..design_section import about_repeats, efficiency_in_words
from ..words import cell, listed, notes
from .assumed_noise import noise_in_words
from .goals import Screening, goal_of
from .phrases import factor_noun, needed_in_all, over_times, pair_beside_f_test, size_noun
from .scales import Rows, scale_of
from .selection_section import selection_in_words

_ROUGH_POWER = 0.005  # a standard error

_FEWEST_EFFECTS = 3  # in a brief report: two factors, and their interaction
_ADJUSTED = "dunnett", "tukey", "bonferroni"


def key_section(study: Study, advice: Advice, expected: ModelAdvice) -> Section:
    """For the recommended analysis, whose figures are `expected`."""
    figures, rows = advice.key_figures, [("Trial", trial_in_words(advice))]
    if advice.design.efficiency_factor is not None:
        rows.append(("Efficiency factor", efficiency_in_words(advice.design)))
    rows += _precision(study, advice, expected, figures) if figures else []
    rows += _sizes(advice, expected, figures) if figures and not isinstance(goal_of(study, advice), Screening) else []
    rows += [("Finding the best", selection_in_words(advice, advice.selection))] if advice.selection else []
    # With covariates, the report ends in a list of its own.
    rows += [("Measure", _to_measure(advice))] if advice.sections or not advice.covariates.declared else []
    rows += _to_avoid(advice)
    rows += [("Assumed", noise_in_words(study, advice, expected))] if study.variances and not advice.sections else []
    error = expected.monte_carlo_error.get("goal_power", 0)
    note = {
        "Power is the chance of finding a difference that is really there.": (
            figures and not (advice.sections or advice.curve)
        ),
        "A pair is chosen in advance; the F test's size is for the worst case, where all others lie midway.": (
            pair_beside_f_test(advice)
        ),
        f"It is simulated, to within {words.counted(round(200 * error), 'point')}.": error > _ROUGH_POWER
        and not advice.sections
        and not any(one.code == "power_by_formula" for one in advice.warnings),
    }
    blocks: list[Block] = [Table(["", ""], rows, 2, notes(note))]
    return Section(
        "Key figures", blocks + _comparisons(study, advice, expected) if figures and not advice.curve else blocks
    )


def trial_in_words(advice: Advice) -> str:
    """The treatments, the units and their groupings, in one line."""
    design = advice.design
    treatments = words.classes(len(design.treatments), design.treatment_name)
    if design.treatment_factors and len(design.treatment_factors) > 1:
        treatments = " × ".join(f"{len(levels):,} {name}" for name, levels in design.treatment_factors.items())
        treatments = (
            f"{design._combinations} runs of {len(design.treatment_factors)} factors"
            if design.resolution
            else treatments
        )
        treatments += f", and {listed(design.controls)}," if design.controls else ""
    groups = listed(
        [words.classes(count, factor_noun(design, name)) for name, count in design.factors.items() if name != SITE_YEAR]
    )
    text = f"{treatments} on {words.classes(design.n, design.unit_name)}"
    text += f", in {groups}" if groups else ", with no blocks"
    return ", ".join([text, *about_repeats(design, "in_short")])


def _precision(study: Study, advice: Advice, expected: ModelAdvice, figures: KeyFigures) -> Rows:
    design = advice.design
    two = "combinations" if len(design.treatment_factors or ()) > 1 else words.plural(design.treatment_name)
    difference = figures.pair.detectable_difference if figures.pair else None
    if not advice.curve and not study.questions.one_factor:  # those would answer another question
        alone = ", tested alone" if advice.goal.test in _ADJUSTED else ""
        yield from scale_of(advice).precision(difference, expected, f"two {two}{over_times(design)}{alone}")
    yield from goal_of(study, advice).key_rows(expected)


def _sizes(advice: Advice, expected: ModelAdvice, figures: KeyFigures) -> Rows:
    def of_test(test: KeyTest) -> str:
        when = "in the trial above" if advice._is_best_within_limits else "as planned"
        power = f"{words.chance(test.power or 0, advice.goal.power)} power {when}"
        power += ", if two-sided" if advice.goal.one_sided and test is figures.pair else ""
        return f"{needed_in_all(advice, test.size)}; {power}" if test.size else power

    goal, first = advice.goal, min(expected.sizes.values(), key=lambda size: not size.is_practical, default=None)
    is_in_table = len(goal.aims) == 1
    if first and not is_in_table and (goal.test not in ("pair", "overall") or goal.one_sided or goal.half_width):
        yield "Size for your goal", needed_in_all(advice, first)
    tests = {"the widest pair" if goal.treatment_means else "one pair": figures.pair}
    # Among many varieties, that all but two are alike is no case to plan for.
    has_f_test = len(advice.design.treatments) > 2 and (
        advice.selection is None or goal.test == "overall" or goal.treatment_means
    )
    tests["the F test"] = figures.f_test if has_f_test else None
    for name, test in tests.items():
        if test and test.power is not None:
            yield f"Size for {name}" if test.size else words.capital(name), of_test(test)


def _to_measure(advice: Advice) -> str:
    response, chosen = advice.response, advice.recommendation.covariates
    name = "the response" if response.name == "response" else response.name
    name = f"{name} ({response.unit})" if response.unit and not response.cumulative else name
    name += f", out of {response.out_of:,}" if (response.out_of or 0) > 1 else ""
    name += f", as one of {listed(response.levels, 10)}" if response.levels else ""
    if before := [*dict.fromkeys([*advice._blocks_formed_on, *chosen])]:
        return f"{name}, and also {listed(before)}"
    return f"{name}, and no covariate"


def _to_avoid(advice: Advice) -> Rows:
    """The model that one would reach for, if it fails."""
    usual, chosen = advice.models[advice.baseline], advice.recommendation.expected
    if usual.holds_alpha is False and chosen and not chosen._terms.has_errors_of(usual._terms):
        rate = words.rate(usual.type_i_error or 0, advice.goal.alpha)
        yield "Do not use", f"{usual.title} on single {words.plural(advice.design.unit_name)}: {rate} false positives"


def _comparisons(study: Study, advice: Advice, expected: ModelAdvice) -> list[Block]:
    """The goal's effects and contrasts come first, as a brief report may cut the rest."""
    trends = [name for name, one in study.questions.contrasts.items() if one.is_trend]

    def row(name: str, one: ComparisonAdvice) -> dict[str, str | None]:
        # An interaction or a trend is no difference between two means.
        has_no_lsd = name in trends or (isinstance(one, EffectAdvice) and len(one.factors) > 1)
        power = (
            None if one.power is None else "no effect" if one.is_zero else words.chance(one.power, advice.goal.power)
        )
        return {
            "Effect" if expected.effects else "Contrast": words.title_of(name, one),
            "LSD": "-" if has_no_lsd else cell(getattr(one, "half_width", None)),
            "Detects": cell(one.detectable_difference),
            "Power": power,
            "Needed": None if one.size is None else f"{one.size.needed:,}" if one.size.needed else "too many",
        }

    every = {
        name: one for name, one in expected._comparisons.items() if name != TIME or not advice.design._fitted_times
    }
    nouns = [size_noun(advice, one.size) for one in every.values() if one.size]
    note = f"Needed: the {nouns[0]} for {words.share(advice.goal.power)} power." if nouns else ""
    if any(isinstance(one, EffectAdvice) and one.df > 1 for one in every.values()):
        note += " An effect's figures are for its F test, and not for one pair."
    if margin := advice.goal.margin:
        which = "The first rows are for your margin. The others" if advice.goal.aims else "These"
        note += f" {which} are tests of no difference, where the truth is {scale_of(advice).amount(margin)}."
    note += f" LSD and Detects are{scale}." if (scale := scale_of(advice).on_its_scale) else ""
    rows = [row(name, every[name]) for name in sorted(every, key=lambda name: name not in advice.goal.aims)]
    if not rows or not all(one.detectable_difference for one in every.values()):
        return []
    return [replace(words.table_of(rows, note=note), fewest_rows=_FEWEST_EFFECTS)]
