"""The noise that the advice assumes, in a researcher's words."""

from ...model.term import Term
from ...results.advice import Advice
from ...results.precision import ModelAdvice
from ...stats.levels import BLOCK, CELL, SUBJECT, SUBSAMPLE, UNIT
from ...study.noise.natural_scale import NO_SIGMA
from ...study.planned_trial import Study
from .. import words
from ..words import listed, rounded
from .scales import scale_of


def noise_in_words(study: Study, advice: Advice, expected: ModelAdvice) -> str:
    """A phrase for the SDs, correlations and covariates' shares that bear on the recommended analysis."""
    structure, assume = study.structure, study.spec.assume
    sds, forms = _sds(study, advice), scale_of(advice).other_forms_of_noise()
    clauses = [f"an SD of {listed(sds, 12)}", *(f"that is, {one}" for one in forms)]
    if (
        forms
        and len(sds) == 1
        and not (study.natural.is_sigma_given or study.natural.is_guessed)
        and structure.is_counted
    ):
        clauses = forms  # the user gave no figure on the link's scale
    if study.within_blocks:
        clauses[0] += ", in the blocks as formed"
    if structure.noisy_times:
        clauses[0] += ", at one time" if structure.summary else ""
        lasting = f"falling to {assume.lasting_correlation or 0:.2g} between distant ones"
        clauses.append(f"a correlation of {assume.time_correlation:.2g} between neighbouring times, {lasting}")
    clauses += _about_times(study)
    names = {UNIT: structure.unit_name, SUBSAMPLE: structure.subsample_name, SUBJECT: structure.subject_name or SUBJECT}
    shares = [
        f"{one.name} explains {share:.0%} of the variance between {words.plural(names.get(level, level))}"
        for one in advice.covariates.declared
        for level, share in one.shares.items()
        if one.name in advice.recommendation.covariates and share and level not in expected._terms.fixed
    ]
    clauses += [f"that {listed(shares, 4)}"] if shares and not structure.cancels_what_lasts else []
    declared = {one.name: one.explains for one in study.spec.covariates}
    shares = [
        f"{name} explained {share:.0%} before the blocks were formed on it"
        for name in study.within_blocks
        if isinstance(share := declared.get(name), float) and share
    ]
    clauses += [f"that {listed(shares, 4)}"] if shares else []
    if paper := assume.published:
        figure = f"{paper.figure.upper()} of {words.given(getattr(paper, paper.figure))}"
        figure += f", with {paper.n:,} replicates" if paper.n else ""
        of_means = ", taken to be of means over the times" if structure.times else ""
        clauses.append(f"sigma from a paper's {figure}, on {paper.df:,} df{of_means}")
    elif advice.pilot and advice.pilot.supplied:
        clauses.append(f"estimates from a pilot of {advice.pilot.n:,} observations")
    return "; ".join(clauses)


def _about_times(study: Study) -> list[str]:
    """Clauses on what is measured again, and on what chance adds to a time of events."""
    structure, found = study.structure, []
    if structure.noisy_times and structure.per_unit > 1:
        which = "other" if structure.has_fresh_subsamples else "the same"
        found.append(f"{which} {words.plural(structure.subsample_name)} at each time")
    if structure.family.size_key == "exposure" and structure.per_unit > 1 and study.mean:
        found.append(f"a mean of {rounded(study.mean * study.natural.exposure)} in each {structure.subsample_name}")
    if sd := structure.chance_of_summary**0.5:
        found.append(f"a further SD of {rounded(sd)} from chance, about a time of {rounded(study.mean or 0)}")
    return found


def _sds(study: Study, advice: Advice) -> list[str]:
    structure, variances = study.structure, study.variances or {}
    units, treatment = words.plural(structure.unit_name), structure.treatment_name
    terms = {name: Term.named(name) for name in variances}
    places = {
        name: f"for {words.noun(name).replace('treatment', treatment)}"
        if len(term) > 1
        else f"between {words.plural(name)}"
        for name, term in terms.items()
    }
    cell = f"one {treatment} in one block" if list(advice.design.factors) == [BLOCK] else "one cell"
    places |= {SUBJECT: f"between {words.plural(structure.subject_name)}"} if structure.subject_name else {}
    places |= {CELL: f"shared by the {units} of {cell}", UNIT: f"between {units}"}
    if structure.subject_name:
        places[UNIT] = f"within one {structure.subject_name}, from period to period"
    places[SUBSAMPLE] = f"between the {words.plural(structure.subsample_name)} of one {structure.unit_name}"
    if (cv := study.spec.assume.cv) and not study.within_blocks:
        places[UNIT] += f" (a CV of {words.share(cv)})"
    least = 1.01 * NO_SIGMA**2 if structure.is_counted else 0
    sds = [
        (rounded(variance**0.5) if variance > least else "0", places[level])
        for level, variance in reversed([*variances.items()])
        if variance
    ]
    unit = advice.response.unit if structure.noisy_times else None
    return [f"{sd if at else scale_of(advice).in_units(sd, unit)} {place}" for at, (sd, place) in enumerate(sds)]
