"""The advice on several responses: one verdict, one table, and then each one's own report."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from ...contract.document import Block, Bullets, Document, Paragraph, Section, Table
from ...results.advice import Advice
from ...results.costs import CostAdvice, CostOption, CostSearch
from ...results.precision import SizeAdvice
from ...results.responses import ChanceOfAll, ResponsesAdvice
from ...study.planned_trial import Study
from ...text.statements import Caution
from .. import words
from ..outline import assumption_section, whose_warnings
from ..words import listed
from .assumed_noise import noise_in_words
from .goals import goal_of
from .key_section import trial_in_words
from .limits import caveats, limits_in_words, option_in_words
from .measuring import condition
from .outline import advice_document, sorted_warnings
from .phrases import goal_interval, losses_in_words, model_in_words, needed_in_all, size_noun
from .protocol import analysis_sentence, design_sentences, sample_size_sentences
from .protocol_document import HOW_DECIDED, METHODS, OUTCOMES
from .scales import scale_of
from .summary_section import response_in_words
from .uncertainty_sections import doubts

Studies = Mapping[str, Study]
_ASSUMPTIONS = (
    "Each response is tested on its own at its alpha. That is right if all must succeed. If any one would be claimed "
    "as a success, divide alpha by their number.",
    "The responses share the design, and any subsamples, times and losses. A covariate's share counts for every "
    "response that has no 'explains' of its own.",
)


def responses_in_words(studies: Studies, found: ResponsesAdvice) -> ResponsesAdvice:
    """The advice with its opening, its tables, its warnings and its protocol. Each response's own is worded already."""
    each = found.responses
    sections = [_key_section(studies, found), *_cost_sections(found)]
    codes = [f"# --- {name} ---\n{one.r_code}" for name, one in each.items() if one.r_code]
    is_whole = all(one._protocol_sections for one in each.values())
    return replace(
        found,
        summary=tuple(filter(None, _opening(studies, found))),
        warnings=tuple(_named({name: one.warnings for name, one in each.items()})),
        assumptions=_ASSUMPTIONS,
        protocol=_protocol(studies, found) if all(one.protocol for one in each.values()) else None,
        r_code="\n\n".join(codes) or None,
        _sections=tuple(sections),
        _protocol_sections=tuple(_protocol_sections(studies, found)) if is_whole else (),
    )


def responses_document(found: ResponsesAdvice) -> Document:
    """The answer, its table and the warnings that bear on them; then each response's report, folded away."""
    pressing = _named({name: sorted_warnings(one)[0] for name, one in found.responses.items()})
    key, *others = found._sections
    sections = [Section(None, [*map(Paragraph, found.summary)]), key]
    sections += [Section("Warnings", [Bullets([one.message for one in pressing])])] if pressing else []
    sections += [replace(one, folded=True) for one in others]
    for name, one in found.responses.items():
        for part in advice_document(one).sections:
            heading = f"{words.capital(name)}: {part.heading or 'the answer'}"
            if part.heading or isinstance(part.blocks[0], Paragraph):
                sections.append(Section(heading, part.blocks, folded=True))
            else:  # a picture, which goes with the section before it
                sections[-1] = replace(sections[-1], blocks=[*sections[-1].blocks, *part.blocks])
    return Document(found.name or "Advice on a planned experiment", [*sections, assumption_section(found)])


def _named(warnings: Mapping[str, Sequence[Caution]]) -> list[Caution]:
    """Each warning once, with the names of its responses unless it is of them all."""
    found = []
    for one, names in whose_warnings(warnings).items():
        is_shared = len(names) == len(warnings)
        found.append(one if is_shared else Caution(one.code, f"{words.capital(listed(names))}: {one.message}"))
    return found


def _opening(studies: Studies, found: ResponsesAdvice) -> Iterator[str]:
    each = found.responses
    if invalid := [name for name, one in each.items() if one.recommendation.expected is None]:
        yield f"Do not run the trial as planned: no model gives a valid test for {listed(invalid)}."
        yield each[invalid[0]].recommendation.reason
        return
    again = {name: [one for one in own.warnings if one.code == "cumulative_counts"] for name, own in each.items()}
    yield from (one.message for one in _named(again))
    yield " ".join([*_verdict(studies, found), *_all_succeed(found.chance_of_all, "As planned")])
    advised = found._advised
    yield " ".join(_at_these_costs(studies, found, found.costs) if found.costs else _size(found))
    if advised and set(advised.covariates) != set(found.covariates):
        yield " ".join(_with_other_covariates(found, advised))
    else:
        yield " ".join(_to_do(found))
    for name, one in each.items():
        if in_doubt := " ".join(doubts(one)):
            yield f"{words.capital(name)}: {in_doubt}"


def _verdict(studies: Studies, found: ResponsesAdvice) -> Iterator[str]:
    (study, *_), (first, *_) = studies.values(), found.responses.values()
    trial = f"With {words.classes(first.design.n, first.design.unit_name)}"
    trial += f", and the loss of {losses_in_words(study)}" if study.losses else ""
    groups: dict[str, list[str]] = {}
    for name, one in found.responses.items():
        if one._meets_goal is not None:
            groups.setdefault(goal_of(studies[name], one).size(), []).append(name)
    if groups:
        yield f"{trial}, the trial is {'; and '.join(f'{size} for {listed(own)}' for size, own in groups.items())}."
    if unjudged := [name for name, one in found.responses.items() if one._meets_goal is None]:
        yield f"To judge the size for {listed(unjudged)}, give both the noise and the smallest difference that matters."


def _all_succeed(chance: ChanceOfAll | None, lead: str) -> Iterator[str]:
    if chance is None:
        return
    which = "both" if len(chance.powers) == 2 else f"all {len(chance.powers)}"
    low, unrelated, high = (words.in_words(one) for one in (chance.at_least, chance.if_independent, chance.at_most))
    start = f"{lead}, the chance that {which} tests succeed is"
    if low == high:
        yield f"{start} {high}."
    elif chance.at_least:
        yield f"{start} from {low} to {high}: {unrelated} if they are unrelated."
    else:
        yield f"{start} at most {high}: {unrelated} if they are unrelated."


def _size(found: ResponsesAdvice) -> Iterator[str]:
    if found.deciding_response is None:
        return
    advice, size = found.responses[found.deciding_response], found.size
    decides = f"The size is decided by {found.deciding_response}"
    if size is None:
        yield f"{decides}. This design has no one size to search for, so try others."
    elif all(one._meets_goal is not False for one in found.responses.values()):
        yield f"{decides}, which has the least to spare."
    elif size.needed is None or not size.is_practical:
        yield (
            f"{decides}, and no practical size reaches its goal: it would take {needed_in_all(advice, size)}. "
            "Aim at a larger difference in it, or plan for the others and only record it."
        )
    else:
        yield f"{decides}: use {needed_in_all(advice, size)}."
        yield from _all_succeed(found.chance_of_all_at_size_needed, "At that size")


def _weakest(found: ResponsesAdvice, option: CostOption | None) -> str | None:
    """The response that has the least to spare in an option; or if not all have a power there, as planned."""
    if option is None or None in option.powers.values():
        return found.deciding_response
    return min(option.powers, key=lambda name: (option.powers[name] or 0) / found.responses[name].goal.power)


def _with_other_covariates(found: ResponsesAdvice, option: CostOption) -> Iterator[str]:
    """What to measure, where the prices make that differ from what is best in the trial as planned."""
    yield f"In that trial, measure {listed(option.covariates) or 'no covariate'}."
    yield from condition(next(iter(found.responses.values())), option.covariates)
    yield (
        "The figures below, and each response's analysis, are for the trial as you planned it, with "
        f"{listed(found.covariates) or 'no covariate'}. For the other's, plan it with its own sizes and covariates."
    )


def _at_these_costs(studies: Studies, found: ResponsesAdvice, searched: CostAdvice) -> Iterator[str]:
    name, study = next((name, one) for name, one in studies.items() if one.spec.costs)
    advice, costs, limits = found.responses[name], searched._in_blocks_as_planned or searched, study.spec.costs
    assert limits is not None

    def trial(option: CostOption) -> str:
        return f"{option_in_words(study, advice, option)}, and costs {words.given(option.cost)}"

    cheapest, advised = searched._cheapest_option, found._advised
    yield f"The size is decided by {_weakest(found, advised)}."
    if cheapest is None:
        yield "No trial that was searched reaches every goal."
    else:
        yield f"The cheapest trial that reaches every goal has {trial(cheapest)}."
    if cheapest and limits.allows(cheapest.cost, cheapest.units):
        yield from caveats(study, advice, cheapest)
    elif advised and advised is not cheapest:
        powers = [f"{words.in_words(power)} for {name}" for name, power in advised.powers.items() if power is not None]
        each = f"; its power is {listed(powers, 12)}" if powers else ""
        yield f"The best within {limits_in_words(advice, costs)} has {trial(advised)}{each}."
        yield from caveats(study, advice, advised)
    elif limits.is_limited:
        yield f"No trial within {limits_in_words(advice, costs)} leaves enough degrees of freedom for error."


def _to_do(found: ResponsesAdvice) -> Iterator[str]:
    each = found.responses
    for covariate in found.covariates:
        names = [name for name, one in each.items() if covariate in one.recommendation.covariates]
        yield f"Measure {covariate}, for {listed(names)}."
    first = next(iter(each.values()))
    if others := [one.name for one in first.covariates.declared if one.name not in found.covariates]:
        yield f"At the shares given, you need not measure {listed(others)}; the full report has what each must explain."
    yield from condition(first, found.covariates)
    at_every_time = [name for name, one in each.items() if one.design._fitted_times]
    if at_every_time and len(at_every_time) < len(each):
        yield (
            f"The figures for {listed(at_every_time)} take a value at every time. With only one, as at harvest, the "
            f"power is lower, so plan for the last value{words.either(' (summary: final)')}."
        )
    models: dict[str, list[str]] = {}
    for name, one in each.items():
        assert one.recommendation.expected is not None
        subject = response_in_words(one) if one.response.summary else name
        models.setdefault(model_in_words(one, one.recommendation.expected), []).append(subject)
    yield f"Analyse {'; and '.join(f'{listed(names)} with {model}' for model, names in models.items())}."


def _key_section(studies: Studies, found: ResponsesAdvice) -> Section:
    sizes = {name: one._shared_sizes.get(found._way) for name, one in found.responses.items()}
    rows = [_row(name, one, sizes[name], name == found.deciding_response) for name, one in found.responses.items()]
    lines = [("Trial", trial_in_words(next(iter(found.responses.values()))))]
    for name, one in found.responses.items():
        if (expected := one.recommendation.expected) and studies[name].variances:
            lines.append((f"Assumed for {name}", noise_in_words(studies[name], one, expected)))
    sized = next(((found.responses[name], size) for name, size in sizes.items() if size), None)
    note = {
        "Can detect: what the goal's test finds with the goal's power.": True,
        f"Needed: the {size_noun(*sized) if sized else ''} for that goal. * decides the size.": sized,
    }
    table = replace(words.table_of(rows, 3, words.notes(note)), fewest_rows=len(rows))
    return Section("Key figures", [table, Table(["", ""], lines, 2)])


def _row(name: str, advice: Advice, size: SizeAdvice | None, is_deciding: bool) -> dict[str, str | None]:
    expected, goal, scale = advice.recommendation.expected, advice.goal, scale_of(advice)
    detects, power = expected and expected.detectable_difference, expected and expected.goal_power
    wanted = "-"
    if goal.half_width:
        wanted = (
            f"{scale.wanted_interval()}; has {goal_interval(advice, expected.goal_half_width if expected else None)}"
        )
    elif goal.margin:
        wanted = f"a margin of {scale.size(goal.margin)}"
    elif goal.difference:
        wanted = scale.difference().removeprefix("a true ")
    elif goal.treatment_means:
        wanted = "the means that you expect"
    of_a_contrast = f" in '{goal.test}'" if expected and goal.test in expected.contrasts else ""
    return {
        "Response": name + " *" * is_deciding,
        "Goal": wanted,
        "Can detect": scale.detected(detects) + of_a_contrast if detects else "-",
        "Power": words.chance(power, goal.power) if power else "-",
        "Needed": None if size is None else f"{size.needed:,}" if size.needed else "too many",
    }


def _cost_sections(found: ResponsesAdvice) -> list[Section]:
    if found.costs is None:
        return []
    searches = {
        "The cheapest trials that reach every goal:": found.costs.cheapest,
        "The best trials within the limits, by their weakest response:": found.costs.within_budget,
    }
    blocks: list[Block] = []
    for lead, search in searches.items():
        blocks += [Paragraph(lead), _options(search)] if search and search.options else []
    return [Section("Costs", blocks)] if blocks else []


def _options(search: CostSearch) -> Table:
    rows = [
        {
            "Covariates": listed(option.covariates, 4) or "none",
            **{words.capital(words.noun(name)): f"{count:,}" for name, count in option.sizes.items()},
            "Cost": words.given(option.cost),
            **{f"Power, {name}": words.tenths(power) if power else None for name, power in option.powers.items()},
        }
        for option in search.options
    ]
    note = "" if search.exhaustive else "There were too many options to try them all, so one may be a little better."
    return words.table_of(rows, note=note)


def _how_decided(found: ResponsesAdvice) -> Iterator[str]:
    if found.deciding_response:
        yield f"Of the {len(found.responses)} outcomes, {found.deciding_response} needs the largest trial."
    yield from _all_succeed(found.chance_of_all, "As planned")
    yield "Each is tested on its own, with no adjustment for their number."


def _protocol(studies: Studies, found: ResponsesAdvice) -> str:
    (study, *_), (first, *_) = studies.values(), found.responses.values()
    paragraphs = [" ".join([*design_sentences(study, first.design), *_how_decided(found)])]
    for name, one in found.responses.items():
        expected = one.recommendation.expected
        assert expected is not None
        own = [
            analysis_sentence(one, expected, words.capital(name)),
            *sample_size_sentences(studies[name], one, expected),
        ]
        paragraphs.append(" ".join(own))
    return "\n\n".join(paragraphs)


def _protocol_sections(studies: Studies, found: ResponsesAdvice) -> Iterator[Section]:
    """The first response's, with every one's part in the sections that are about the outcomes."""
    (study, *_), (first, *_) = studies.values(), found.responses.values()
    for at, section in enumerate(first._protocol_sections):
        blocks: list[Block] = list(section.blocks)
        if section.heading in (HOW_DECIDED, METHODS):
            blocks = [Paragraph(" ".join(_how_decided(found)))] if section.heading == HOW_DECIDED else []
            for name, one in found.responses.items():
                lead, *rest = one._protocol_sections[at].blocks
                assert isinstance(lead, Paragraph)
                blocks += [Paragraph(f"{words.capital(name)}. {lead.text}"), *rest]
        elif section.heading == OUTCOMES:
            blocks = [Paragraph(" ".join(_outcomes(study, found)))]
        yield replace(section, blocks=blocks)


def _outcomes(study: Study, found: ResponsesAdvice) -> Iterator[str]:
    each = found.responses.values()
    names = [response_in_words(one) + (f" ({one.response.unit})" if one.response.unit else "") for one in each]
    yield f"The outcomes that the numbers were decided for are {listed(names, 12)}."
    if others := [name for name in study.spec.columns_to_fill if name not in [one.response.name for one in each]]:
        yield f"Also measured: {listed(others, 40)}."
    if found.covariates:
        yield f"Before the treatments can affect them, these covariates are recorded: {listed(found.covariates, 40)}."
