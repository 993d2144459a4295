"""A whole protocol, with the items of ARRIVE 2.0's Essential 10 that are settled before a trial.

Percie du Sert and others (2020), PLoS Biology 18(7): e3000410. What the spec cannot know is left to complete.
"""

from collections.abc import Iterator

import numpy as np

from ...contract.document import Bullets, Code, Document, Paragraph, Section, Table
from ...results.advice import Advice
from ...results.precision import ModelAdvice
from ...results.responses import ResponsesAdvice
from ...stats.levels import SUBSAMPLE, TREATMENT
from ...study.design.randomised_trial import is_within_blocks
from ...study.planned_trial import Study
from ...study.randomisation_statements import how_randomised
from ...version import __version__
from .. import words
from ..sentences import worded
from ..skeleton_section import skeleton_table
from ..words import listed
from .protocol import analysis_sentence, design_sentences, sample_size_sentences
from .scales import scale_of
from .summary_section import response_in_words

TO_COMPLETE = "[To complete: "
HOW_DECIDED, OUTCOMES, METHODS = "How the numbers were decided (2b)", "Outcome measures (6)", "Statistical methods (7)"
_MOST_GROUPS = 60
_PEOPLE = {
    "carers": "Those who give the treatments and do the daily work",
    "assessors": "Those who take the measurements",
    "analyst": "Whoever analyses the data",
}


def _to_complete(what: str) -> str:
    return f"{TO_COMPLETE}{what}]"


def protocol_document(advice: Advice | ResponsesAdvice) -> Document:
    """The protocol of an advice that recommends an analysis."""
    lead = Paragraph(
        "This protocol covers what the ARRIVE 2.0 guidelines ask of a study's plan; their item numbers are in "
        "brackets. Fill in the highlighted parts, and delete those that do not apply."
    )
    code = Section("Appendix: the analysis in R", [Code(advice.r_code or "")], folded=True)
    title = f"Protocol: {advice.name}" if advice.name else "Protocol"
    return Document(title, [Section(None, [lead]), *advice._protocol_sections, code])


def protocol_sections(study: Study, advice: Advice, expected: ModelAdvice) -> Iterator[Section]:
    """The protocol's own sections, in the guidelines' order."""
    design, units = advice.design, words.plural(advice.design.unit_name)
    yield Section("Study design (1a)", [Paragraph(" ".join([*design_sentences(study, design), *_control(study)]))])
    yield Section("Experimental unit (1b)", [Paragraph(" ".join(_experimental_unit(study)))])
    yield Section("Numbers (2a)", [_groups(study)])
    decided = _to_complete("how the numbers were decided. Without an SD, no power was calculated")
    if expected.half_width is not None:
        source = (
            []
            if (advice.pilot and not advice.pilot.published) or advice.sections
            else [_to_complete("where the assumed values come from")]
        )
        decided = " ".join([*sample_size_sentences(study, advice, expected), *source])
    yield Section(HOW_DECIDED, [Paragraph(decided)])
    excluded = _to_complete(f"the criteria for including {units}, and for excluding them or their data; or none")
    yield Section("Inclusion and exclusion (3)", [Paragraph(excluded)])
    yield Section("Randomisation (4)", [Paragraph(" ".join(_randomisation(study)))])
    yield Section("Blinding (5)", [*_blinding(study)])
    yield Section(OUTCOMES, [Paragraph(" ".join(_outcomes(study, advice)))])
    yield Section(METHODS, [Paragraph(" ".join(_methods(advice, expected))), skeleton_table(advice.skeleton)])
    material = _to_complete(
        "the species, strain or variety, sex, age and weight; and what is done, when, where and why"
    )
    yield Section("Animals or plants, and procedures (8 and 9)", [Paragraph(material)])


def _control(study: Study) -> Iterator[str]:
    if study.spec.goal.control is not None or study.questions.test in ("dunnett", "equivalence", "non_inferiority"):
        yield f"The control is '{study.design.treatment.labels[study.control]}'."
    else:
        yield _to_complete("which group is the control, or why there is none")


def _experimental_unit(study: Study) -> Iterator[str]:
    structure = study.structure
    unit, treatment = structure.unit_name, structure.treatment_name
    for stratum in study.whole_plots:
        if own := study.applied_to(stratum):
            total = words.classes(study.cells.size(stratum), stratum)
            yield f"For {listed(own)}, the experimental unit is the {words.noun(stratum)}, and there are {total}."
    subject = "For the other factors, the" if study.whole_plots else "The"
    if study.on_cell_means:
        group = f"the group of {words.plural(unit)} that have one {treatment} in one block"
        sizes = np.bincount(study.cells.codes(TREATMENT))
        each = " to ".join(f"{size:,}" for size in sorted({sizes.min(), sizes.max()}))
        yield f"{subject} experimental unit is {group}. Each group is one replicate, so n is {each} per {treatment}."
    else:
        alone = ": each is randomised on its own" if is_within_blocks(study.base) else ""
        yield f"{subject} experimental unit is the {unit}{alone}."
    yield from worded([one.statement("no_replicates", unit) for one in structure.within_units])


def _groups(study: Study) -> Table:
    structure, labels = study.structure, study.design.treatment.labels
    counts = study.cells.units(TREATMENT).astype(int).tolist()
    named = list(zip(labels, counts, strict=True))
    if len(named) > _MOST_GROUPS:
        named = [(f"each of {counts.count(count):,}", count) for count in sorted(set(counts))]
    rows = [
        {
            words.capital(structure.treatment_name): label,
            words.capital(words.plural(structure.unit_name)): f"{count:,}",
            f"{words.capital(words.plural(structure.subsample_name))} measured": (
                f"{count * structure.subsamples:,}" if structure.subsamples else None
            ),
        }
        for label, count in [*named, ("In all", study.cells.n)]
    ]
    return words.table_of(rows)


def _randomisation(study: Study) -> Iterator[str]:
    seed, structure = study.spec.plan.seed, study.structure
    source = f"the seed {seed}" if seed is not None else "a seed that the field book records"
    yield f"The allocation is drawn by experiment-advisor {__version__}, with the PCG64 generator and {source}."
    yield from worded(list(how_randomised(study)))
    if study.blocks_formed_on:
        yield f"Before that, the blocks are formed on {listed(study.blocks_formed_on, 20)}."
    if study.at_hand and study.at_hand.level == SUBSAMPLE and not study.balanced_in:
        within = " within each block" if study.blocks_formed_on else ""
        yield (
            f"The {words.plural(structure.subsample_name)} go to their {words.plural(structure.unit_name)} at "
            f"random{within}."
        )
    if study.base.previous is not None:
        yield _to_complete("the length of a period, and of any washout between two; the field book has the sequences")
    yield _to_complete("how the order of treatment and measurement is kept from favouring a group")


def _blinding(study: Study) -> Iterator[Paragraph | Bullets]:
    plan = study.spec.plan
    if not plan.blind:
        yield Paragraph("The field book shows the treatments by name, so nobody who uses it is blind to them.")
        yield Paragraph(_to_complete("any other steps that keep people blind, or why blinding is not possible"))
        return
    yield Paragraph(
        "The field book, map and labels show codes in place of the treatments, and the recording sheets show neither. "
        "The key is a separate file. "
        f"{_to_complete('who makes the allocation and keeps the key, and when it is opened')}"
    )
    if np.ptp(study.cells.units(TREATMENT)):
        yield Paragraph(
            "The groups differ in size, so whoever sees the map could tell some of the codes by their number."
        )
    if plan.blind is True:
        yield Bullets([f"{who}: {_to_complete('blind, or not')}" for who in _PEOPLE.values()])
    else:
        yield Bullets([f"{who}: {'blind' if role in plan.blind else 'not blind'}." for role, who in _PEOPLE.items()])


def _outcomes(study: Study, advice: Advice) -> Iterator[str]:
    first, *others = study.spec.columns_to_fill
    unit = f", in {advice.response.unit}" if advice.response.unit else ""
    name = _to_complete("what is measured") if first == "response" else first
    name = response_in_words(advice) if advice.response.summary else name
    yield f"The primary outcome, which the numbers were decided for, is {name}{unit}."
    yield from [f"Also measured: {listed(others, 40)}."] if others else []
    if chosen := advice.recommendation.covariates:
        yield f"Before the treatments can affect them, these covariates are recorded: {listed(chosen, 40)}."


def _methods(advice: Advice, expected: ModelAdvice) -> Iterator[str]:
    goal = advice.goal
    yield analysis_sentence(advice, expected, "The trial")
    yield f"The main test is {goal.description}, at a significance level of {words.given(goal.alpha)}."
    if expected.contrasts:
        yield f"The planned contrasts are {listed(list(expected.contrasts), 20)}."
    yield f"{scale_of(advice).checks} No value is dropped for its size alone."
    yield f"The software is experiment-advisor {__version__}, or R with the code in the appendix."
    yield _to_complete("what will be done if the assumptions do not hold")
