"""Everything that the figures take for granted, defaults included."""

from collections.abc import Iterator
from functools import partial

from ...contract.simulation import SimulatedSpec
from ...model.term import Term
from ...results.advice import Advice
from ...stats.levels import BLOCK, CELL, SUBSAMPLE, TIME, UNIT
from ...stats.monte_carlo import MOST_DRAWS, SEED
from ...study.design.own_sizes import OWN_SIZES
from ...study.design.partial_factorials import terms_assumed
from ...study.design.times import starts_at_zero
from ...study.noise.assumed_noise import noisy_levels, sd_key
from ...study.planned_trial import Study
from .. import words
from ..sentences import worded
from ..words import either, given, listed, noise_name, setting
from .goals import Detection, goal_of
from .limits import limit_the_blocks
from .phrases import losses_in_words
from .scales import scale_of


def assumptions(study: Study, advice: Advice) -> Iterator[str]:
    """The noise, the design's defaults, the covariates, the goal and the costs."""
    yield from dict.fromkeys(worded(study.table_notes.notes))
    if isinstance(study.keys, SimulatedSpec):
        yield from advice.assumptions
        if advice._drawn_trials:
            yield from [*worded(study.questions.notes), *_comparisons(study)]
            trials = f"{advice._drawn_trials:,} further trials"
            yield f"Effects and contrasts are tested in {trials}; the choice goes by the F test."
        return
    yield from [*scale_of(advice).assumptions(), *_noise(study)] if study.variances else ()
    yield from _design_defaults(study)
    yield from advice._remarks.assumptions if advice._remarks else ()
    yield from worded([*terms_assumed(study.design.treatment.labels)])
    if study.design.exchangeable:
        yield (
            "The treatments go to the design's places at random, so a pair that is named here stands for any such pair."
        )
    if study.variances and study.has_many_treatments(study.randomised(()).terms) and not study.cells.balanced:
        yield (
            "With so many treatments, the mixed model's figures are by formula, "
            "with an allowance for estimating the SDs."
        )
    if study.may_have_periods:
        yield (
            "If the rows or the columns are periods, no treatment is taken to carry over into the next. "
            "A crossover design allows for that."
        )
    yield from [*_covariates(study), *worded(study.questions.notes)]
    if study.variances is None:
        yield f"No {either('sigma', 'SD')} is given, so the report is about structure alone."
        return
    if any(size.is_rough for size in study.design.sizes.values()):
        yield "Other sizes are tried on quickly made designs, so the design that you get there may do a little better."
    yield from [*_goal(study, advice), *_costs(study)]
    models = filter(None, [*advice.models.values(), advice.recommendation.expected])
    if any(m.monte_carlo_error or any(size.power_error is not None for size in m.sizes.values()) for m in models):
        yield f"Simulated figures use up to {MOST_DRAWS:,} draws, with the fixed seed {SEED}."


def _design_defaults(study: Study) -> Iterator[str]:
    for key, value in study.design_defaults.items():
        if value != ():
            plainly = {True: "yes", False: "no"}[value] if isinstance(value, bool) else value
            setting = either(f"design.{key} = {value}", f"{words.capital(words.key_noun(key))}: {plainly}")
            yield f"{setting} (default)."


def _noise(study: Study) -> Iterator[str]:
    assume, variances, structure = study.spec.assume, study.variances or {}, study.structure
    unit, units, guessed = structure.unit_name, words.plural(structure.unit_name), {one.key for one in study.guesses}
    levels = [name for name in noisy_levels(study.cells) if name in (*study.design.factors, *variances)]
    levels += [CELL] if levels == [BLOCK] or CELL in variances or study.on_cell_means else []
    levels += [name for name in study.drifting if name in variances]
    noises = [*map(words.noun, levels), unit, *[structure.subsample_name] * bool(structure.subsamples)]
    kept = "" if study.losses else f", and no {unit} is lost"
    yield (
        f"Response = treatment mean + {' + '.join(f'{one} noise' for one in noises)}. "
        f"The noises are Gaussian and independent{kept}."
    )

    stated = partial(_stated, study)
    sigma = stated("sigma", assume.sigma or (assume.cv or 0) * (assume.mean or 0) or variances[UNIT] ** 0.5)
    if assume.cv:
        sigma = f"{sigma}, from a CV of {words.share(assume.cv)} and a mean of {stated('mean', assume.mean or 0)}"
    among = "of one cell" if study.design.factors else "of one treatment"
    if set(study.design.factors) - {BLOCK}:
        among = f"of one treatment, apart from {words.plurals(study.design.factors)}"
    among = "at hand, before any blocks are formed" if study.within_blocks else among
    yield setting("sigma", sigma, f"the SD between {units} {among}{_when(study)}, before any covariate") + "."
    if structure.subsamples:
        parts, within = words.plural(structure.subsample_name), stated("subsample_sd", variances[SUBSAMPLE] ** 0.5)
        line = setting("subsample_sd", within, f"the SD between the {parts} of one {unit}")
        yield f"{line}. It is not part of {either('sigma', f'the SD between {units}')}."
    for level in levels:
        key = sd_key(level)
        sd = variances.get(level, 0) ** 0.5 if key in guessed else dict(assume).get(key)
        value = (
            stated(key, float(sd)) if sd is not None and (level in variances or key not in guessed) else "0 (default)"
        )
        yield setting(key, value, _meaning(level, study)) + "."
    if keys := [noise_name(guess.key) for guess in study.guesses if not guess.is_in_comparison]:
        yield f"The recommendation and its sizes allow for {listed(keys, 4)}; the comparison of models does not."
    yield from _correlations(study) if structure.noisy_times else ()
    yield from _losses(study) if study.losses else ()
    yield from _of_pilot(study)


def _when(study: Study) -> str:
    """What an SD is of, in a trial with times."""
    if study.structure.noisy_times:
        return ", at one time"
    return (
        f", for {study.structure.summary.rule.description.replace('its ', 'their ')}" if study.structure.summary else ""
    )


def _stated(study: Study, key: str, value: float) -> str:
    if key == "sigma" and (study.spec.assume.published or study.spec.assume.repeatability):
        return f"{words.rounded(value)} (worked out)"
    if key in study.from_pilot:
        return f"{words.rounded(value)} (from the pilot)"
    return f"{given(value)} (a guess)" if any(one.key == key for one in study.guesses) else words.difference(value)


def _correlations(study: Study) -> Iterator[str]:
    assume = study.spec.assume
    neighbours = _stated(study, "time_correlation", assume.time_correlation or 0)
    lasting = _stated(study, "lasting_correlation", assume.lasting_correlation or 0)
    first, last = either("time_correlation =", "There is a correlation of"), either(" (lasting_correlation)")
    yield (
        f"{first} {neighbours} between a {study.structure.unit_name}'s values one usual gap apart, falling "
        f"off as AR(1) to {lasting}{last}. Its variance is the same at all times."
    )
    if assume.drift_correlation:
        first = either("drift_correlation =", "There is a correlation of")
        yield f"{first} {given(assume.drift_correlation)} between a grouping's drifts one usual gap apart."


def _losses(study: Study) -> Iterator[str]:
    yield (
        f"At random, the trial loses {losses_in_words(study)}, but no {study.structure.treatment_name} altogether. The "
        "recommendation and its sizes, which count those that you start with, allow for it; the comparison of "
        "models does not."
    )


def _meaning(level: str, study: Study) -> str:
    structure = study.structure
    if level == CELL:
        return f"the SD of noise that the {words.plural(structure.unit_name)} of a cell share"
    meaning = words.noise_key(sd_key(level), structure.unit_name)
    is_of_effects = len(Term.named(level).without([TIME])) > 1
    return f"{meaning} (that of a difference between two is √2 times this)" if is_of_effects else meaning


def _of_pilot(study: Study) -> Iterator[str]:
    assume, units = study.spec.assume, words.plural(study.structure.unit_name)
    if assume.published:
        yield (
            f"The paper's figure is taken as the error between whole {units} like these, "
            "at one site and on average over any times, with "
            "blocks like these and no covariate."
        )
    if assume.repeatability:
        meaning = "that share of the variance given lasts from period to period"
        yield f"{either('repeatability =', 'The repeatability is')} {given(assume.repeatability)}: {meaning}."
    if study.pilot is None:
        return
    source = either("spec", "plan")
    yield f"Units, blocks and covariates behave as the pilot's did. What the {source} states outranks the pilot."
    if study.pilot.merged and "sigma" in study.from_pilot:
        yield (
            f"This design lacks the pilot's {words.plurals(study.pilot.merged)}, "
            f"so their variation is added to {noise_name('sigma')}."
        )


def _covariates(study: Study) -> Iterator[str]:
    declared = study.spec.covariates
    if dfs := study.cells.evened.dfs:
        yield (
            f"The treatments are balanced in {listed(list(dfs), 20)}, so every model fits those, on "
            f"{sum(dfs.values()):,} df at any size. The figures leave out what the classes explain, and also the "
            f"{words.percent(study.cost_of_imbalance)} that the remaining imbalance adds to a difference's variance."
        )
    if names := [covariate.name for covariate in declared if covariate.level is None]:
        if study.design.units is None:
            yield f"level = {study.design.default_level} (default) for {listed(names)}."
        else:
            yield f"The level of {listed(names)} is detected from the table."
    known = study.at_hand.block_on if study.at_hand else ()
    if names := [one.name for one in study.covariates if one.column.values is None and one.name not in known]:
        yield (
            f"No values are given for {listed(names)}. Each is taken as an independent Gaussian draw at its "
            "level, and figures are averages over such draws."
        )
    if not declared or study.variances is None:
        return
    if names := [covariate.name for covariate in declared if "explains" not in covariate.model_fields_set]:
        yield f"explains = 0 (default) for {listed(names)}."
    yield from _how_covariates_act(study)
    yield from _about_shares(study)
    if study.alternative and any(covariate.column.values is not None for covariate in study.covariates):
        if added := words.plurals(study.design.factors):
            yield f"In a resized trial, added {added} repeat the given values in order; new units' values are unknown."
        else:
            yield "In a resized trial, new units' values are unknown."


def _how_covariates_act(study: Study) -> Iterator[str]:
    yield "Covariates act linearly, with one slope for all treatments. Treatments do not affect those that are used."
    for one in [one for one in study.covariates if one.reliability < 1]:
        yield f"{one.name} is measured with a reliability of {given(one.reliability)}, which multiplies its share."
    if names := [one.name for one in study.covariates if one.is_baseline and study.structure.subject_name]:
        yield (
            f"A baseline such as {names[0]} is taken once, before the trial. One before each period has 'level: unit'."
        )
    if study.cells.strata:
        yield "A covariate has the same slope in every stratum in which it varies."


def _about_shares(study: Study) -> Iterator[str]:
    if study.structure.noisy_times:
        yield (
            "With times, a covariate's share is of what a unit's values have in common. "
            "It does not help to compare times."
        )
    if names := [*study.names(study.baselines_of_a_change)]:
        start = "the first time's value" if starts_at_zero(study.structure.visits) else "one usual gap before the first"
        yield (
            f"What lasts cancels in a change or a slope, and any share of it too. As a baseline, {listed(names)} is "
            f"taken as {start}, and tells of the change only what the correlations over the times imply."
        )
    if names := [name for name in study.names(study.at_places) if study.shuffled is not study]:
        yield (
            f"The values of {listed(names)} belong to places. "
            "The recommendation is averaged over which treatment falls "
            "where; the comparison of models is for the treatments in the order listed."
        )
    for name, left in study.within_blocks.items():
        yield (
            f"The blocks that 'plan' forms leave {words.tenths(left)} of the variance of {name}, "
            "and are taken to do so at any size."
        )
    names = [one.name for one in study.covariates if one.level == UNIT and one.explains and not one.by_level]
    if names := [name for name in names if study.base.factors and not study.at_hand and not study.pilot]:
        yield (
            f"The share of {listed(names)} is of the variation within {words.plurals(study.base.factors)}. "
            "If those are "
            "formed on it, little of it is left there, and a share from unblocked units would count its gain twice."
        )


def _costs(study: Study) -> Iterator[str]:
    costs = study.spec.costs
    if costs is None:
        return
    nouns = {name: words.noun(name) for name in study.design.factors} | {TIME: "measurement at one time"}
    nouns |= {SUBSAMPLE: study.structure.subsample_name, "out_of": study.structure.counted}
    priced = [name for name in nouns if name in (*study.base.factors, *study.cost_keys)]
    more = [f"{words.one(nouns[name])} {given(study.cost_keys.get(name, 0))} more" for name in priced]
    first = f"A {study.structure.unit_name} costs {given(costs.unit)}"
    yield f"{first}, and {listed(more)}." if more else f"{first}."
    for name in study.unpriced_sizes:
        yield (
            f"With no {either(f'costs.{OWN_SIZES[name].priced_as}', 'cost for them')}, "
            f"the cost search keeps the {study.design.sizes[name].noun} as planned."
        )
    if costs.max_replicates is None and {"blocks", "replicates"} <= study.design.sizes.keys():
        sigma = noise_name("sigma")
        yield f"A block of any size is taken to be as uniform as {sigma} says. If not, {limit_the_blocks()}."
    if free := [covariate.name for covariate in study.covariates if covariate.cost is None]:
        yield f"cost = 0 (default) for {listed(free)}."
    if any(size.current is None for size in study.design.sizes.values()):
        yield "The cost search gives every filled cell the same number of units."


def _comparisons(study: Study) -> Iterator[str]:
    questions = study.questions
    if questions.effects:
        yield "An effect weights the other factors' levels equally, and is adjusted for every other effect."
    if study.alternative is None or study.alternative.means is not None:
        return
    if questions.effects:
        yield (
            "For a main effect, the difference is between two of its levels. For an interaction, it is how much one "
            "factor's difference changes between two levels of another."
        )
    if any(contrast.is_trend for contrast in questions.contrasts.values()):
        yield "For a contrast, the difference is its value; for a trend, the span of means that follow it."
    elif questions.contrasts:
        yield "For a contrast, the difference is its value."


def _goal(study: Study, advice: Advice) -> Iterator[str]:
    goal, own = advice.goal, goal_of(study, advice)
    yield f"{own.setting('alpha', given(goal.alpha))}; {own.sides()}."
    meaning = "the goal, and the power behind each detectable difference"
    yield setting("power", own.value("power", given(goal.power)), meaning) + "."
    yield own.aim()
    yield from own.assumptions()
    if isinstance(own, Detection):
        yield from _comparisons(study)
        if not study.cells.balanced and BLOCK in study.design.factors and study.base.randomise is None:
            yield "Added blocks repeat the given pattern of cells in order; a count per cell applies to filled cells."
