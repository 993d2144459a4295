"""The analysis that a plan calls for, as the arguments of `analyze` on its filled-in book."""

import json
import math
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from ..model.layout import Role
from ..model.partial_factorial import PartialFactorial
from ..model.term import Term
from ..model.treatments import structure_in
from ..spec import fields, limits
from ..spec.analysis_request import ROLES, family_arguments
from ..spec.contrasts import Contrast
from ..spec.keys import Goal
from ..stats.counts.margins import Margin, MarginInPoints
from ..stats.levels import BLOCK, CARRY_OVER, CELL, SITE_YEAR, TIME, TREATMENT
from ..stats.structure.terms import Terms
from ..study.book_columns import book_names, factors_at_places, outer_columns, size_column, size_columns
from ..study.design.models import NamedModel
from ..study.design.structure import interactions_with
from ..study.goals.contrasts import factor_with_level
from ..study.goals.goal import MARGIN_TESTS
from ..study.planned_trial import Study
from ..tables.books.book_description import STORED_NOISES, with_responses

Recommended = Callable[[Study], NamedModel | None]  # gives the analysis that the advice recommends for a response
_WORDS: dict[object, str] = {True: "yes", False: "no"}
_OF_THE_TRIAL = (*ROLES, "terms", "average", "model", "blind", "columns", STORED_NOISES)


def planned_roles(study: Study, recommended: NamedModel | None) -> dict[str, Any]:
    """For the analysis that the advice recommends. If it cannot judge the covariates, with those that are at hand."""
    book, terms, structure = book_names(study), (recommended or study.randomised(())).terms, study.structure
    names = [*study.design.covariates, *(study.at_hand.block_on if study.at_hand else ())]
    names = names if recommended is None else list(study.names(terms.covariates))
    classes, quantities = study.fitted_for_balance
    names += quantities
    roles: dict[str, Any] = {
        "response": list(study.spec.columns_to_fill),
        "treatment": [*book.factors.values()] or [TREATMENT],
    }
    if isinstance(labels := study.design.treatment.labels, PartialFactorial) and labels.terms is not None:
        roles["terms"] = [Term(*(book.factors[name] for name in Term.named(term))).name for term in labels.terms]
    has_subsamples, on_means = structure.per_unit > 1, terms.observed == CELL
    roles |= _kind(study)
    is_plain = study.has_blocks_at_most and not (structure.visits or structure.is_counted or classes)
    if is_plain and (on_means or not has_subsamples):
        roles["block"] = [*study.design.factors]
        roles["model"] = ("cell_means_ancova" if names else "cell_means") if on_means else None
        roles["model"] = "two_way_interaction" if terms.interaction else roles["model"]
    else:
        roles |= _groupings(study, terms)
        roles["fixed"] += classes
        roles["average"] = on_means or (has_subsamples and not study.fits_each_subsample(terms))
        unit = [*columns_of(study, study.base.factors), TREATMENT] if on_means else [book.unit]
        roles["unit"] = unit if structure.visits or (has_subsamples and not on_means) else None
        roles["time"] = TIME if structure.visits else None
    roles |= {
        "covariates": [book.covariates.get(name, name) for name in dict.fromkeys(names)],
        "baseline": [book.covariates[name] for name in study.linked_baselines if name in names],
        "model": roles.pop("model", None),
    }
    found = {key: value for key, value in (roles | _planned_tests(study)).items() if value}
    is_asked = structure.visits and study.spec.response.cumulative is not None
    return found | ({"cumulative": study.spec.response.cumulative} if is_asked else {})


def _kind(study: Study) -> dict[str, Any]:
    """What the response is, and any summary of it. One that was only inferred is left for the counts to show."""
    response, summary, family = study.spec.response, study.structure.summary, study.structure.family
    found = family_arguments(response.type)
    if column := size_column(study):
        found["out_of" if response.out_of else "exposure"] = column
    found["levels"] = list(family.labels)
    if summary and not summary.is_inferred:
        found["summary"] = [summary.rule.name]
    return found


def _planned_tests(study: Study) -> dict[str, Any]:
    """The goal's test and the planned contrasts."""
    goal, questions, design = study.spec.goal, study.questions, study.design
    has_checks = len(design.exchangeable) > 1 and len(design.exchangeable[0]) > 0
    found: dict[str, Any] = {}
    if questions.test in MARGIN_TESTS and study.alternative:
        found |= _margin(study.natural.margin, study.alternative.difference or 0)
        found["alpha"] = f"{goal.alpha:.10g}"
    elif questions.claim.one_sided:
        found["one_sided"] = True
    if goal.alpha != Goal().alpha:
        found["alpha"] = f"{goal.alpha:.10g}"
    is_directed = questions.test in MARGIN_TESTS or (questions.claim.one_sided and not questions.aims)
    if is_directed or questions.test == "dunnett" or (has_checks and not study.structure.times):
        found["control"] = study.control_label
    if questions.claim.one_sided:
        found["better"] = questions.side
    if goal.test and not questions.curve:
        found["letters"] = {"pair": "lsd", "bonferroni": "bonferroni"}.get(questions.test)
    return found | _curve(study) | {"contrasts": [*_contrasts(study)]}


def _margin(on_a_link: Margin | None, difference: float) -> dict[str, str]:
    """A margin's argument: a plain `difference`, a proportion's percentage points, or else a ratio."""
    if on_a_link is None:
        return {"margin": f"{difference:.10g}"}
    if isinstance(on_a_link, MarginInPoints):
        return {"margin": f"{on_a_link.size:.10g}"}
    return {"margin_ratio": f"{math.exp(on_a_link.size):.10g}"}


def _curve(study: Study) -> dict[str, Any]:
    if (curve := study.questions.curve) is None:
        return {}
    return {
        "curve": curve.keys.type,
        "dose": book_names(study).factors.get(curve.factor or ""),
        "estimate": study.spec.goal.estimate,
        "price_ratio": curve.keys.price_ratio and f"{curve.keys.price_ratio:.10g}",
    }


def _contrasts(study: Study) -> Iterator[str]:
    """The spec's own entries. The first has the plan's order of the levels, which a table's need not keep."""
    goal, treatments = study.spec.goal, study.questions.treatments
    order = structure_in(treatments).factors or {TREATMENT: tuple(treatments)}
    entries, test = [*goal.contrasts], study.questions.test
    if study.questions.implied and not _has_the_same(entries, study.questions.implied):
        entries.append(study.questions.implied)
    # Unless it is told otherwise, a one-sided analysis compares each treatment with the control by Dunnett's test.
    has_own = any(one.type in ("control", "pairwise") and not one.factor for one in entries)
    is_few = len(study.design.treatment.labels) <= limits.CONTRASTS - len(study.questions.contrasts)
    if goal.one_sided and test in ("pair", "bonferroni") and is_few and not has_own:
        entries.append(Contrast(type="control", adjust="none" if test == "pair" else "bonferroni"))
    for at, entry in enumerate(entries):
        keys = {key: value for key, value in entry if key in entry.model_fields_set and value is not None}
        if entry.type == "control" and entry.factor in (None, TREATMENT):
            keys.setdefault("control", study.design.treatment.labels[study.control])
        elif entry.type == "control" and entry.factor == factor_with_level(treatments, goal.control or ""):
            keys.setdefault("control", goal.control)
        if isinstance(study.design.treatment.labels, PartialFactorial):
            keys |= _by_label(entry.model_copy(update=keys), study)
        elif at == 0:
            keys["order"] = {name: list(levels) for name, levels in order.items()}
        yield json.dumps(keys, ensure_ascii=False)


def _has_the_same(entries: Iterable[Contrast], entry: Contrast) -> bool:
    """Whether one of some entries has the names that another would give its contrasts."""
    return any(
        (one.type, one.factor, one.name, one.within) == (entry.type, entry.factor, None, None) for one in entries
    )


def _by_label(entry: Contrast, study: Study) -> dict[str, Any]:
    """What a contrast leaves to the order of the levels, said by their names."""
    labels, treatments = study.design.treatment.labels, study.questions.treatments
    factors = {fields.word(name): levels for name, levels in structure_in(treatments).factors.items()}
    levels = factors[fields.word(entry.factor)] if entry.factor else labels
    if isinstance(entry.coefficients, list):
        named = treatments if len(entry.coefficients) != len(levels) else levels
        return {"coefficients": dict(zip(named, entry.coefficients, strict=True))}
    return {"control": entry.control or levels[0]} if entry.type == "control" and entry.factor else {}


def columns_of(study: Study, levels: Iterable[str]) -> list[str]:
    """The book's columns whose combinations are these levels' classes. Labels restart at each site and year."""
    outer, factors, found = [*study.structure.repeated_over], book_names(study).factors, list[str]()
    for level in levels:
        own = [] if level == SITE_YEAR else [level if level in study.design.factors else factors.get(level, level)]
        found += [*outer, *outer_columns(study.base, level), *own] if level in (*study.base.factors, SITE_YEAR) else own
    return list(dict.fromkeys(found))


def _groupings(study: Study, terms: Terms) -> dict[str, Any]:
    """The roles from which the rule derives the planned model again."""
    planned = study.planned_model(terms)
    site = study.site_factor
    sites = columns_of(study, [site] if site else [])
    fixed = [name for name in terms.fixed if name != site and name not in sites]
    blocks = [name for name in fixed if name == BLOCK or len(fixed) == 1]
    random = [term for term in terms.random if not site or term not in interactions_with(site, study.design)]
    # These have roles of their own, which name them in the report, and let a spatial model be tried.
    small = [BLOCK] if BLOCK in random else []
    crossed = [name for name in factors_at_places(study.base) if name in random and blocks]
    columns = [columns_of(study, Term.named(term)) for term in random if term not in (*small, *crossed)]
    # `analyze` takes sites and years as one factor, so it must be told that each can drift on its own.
    environments = [term for term in planned.model.layout.having(Role.ENVIRONMENT) if term.name != site]
    columns += [[*term, TIME] for term in environments if terms.over_times]
    return {name: name for name in crossed} | {
        "site": sites,
        "incomplete_block": small,
        "block": blocks,
        "fixed": [name for name in fixed if name not in blocks],
        "random": [Term(*own).name for own in columns],
    }


def _noises(study: Study, terms: Terms) -> list[str]:
    """The planned model's random terms above the unit, in the book's columns."""
    planned = study.planned_model(terms)
    own = [*book_names(study).factors.values()] or [TREATMENT]
    of_treatments = {factor: [column] for factor, column in zip(planned.factors, own, strict=False)}
    of_treatments |= {} if study.design.factorial else {TREATMENT: own}

    def columns(factor: str) -> list[str]:
        return of_treatments.get(factor) or columns_of(study, [factor])

    above = [term for term in planned.model.noises if planned.level_of(term) != terms.observed]
    return [Term(*(name for factor in term for name in columns(factor))).name for term in above]


def description(study: Study, recommended: Recommended) -> dict[str, list[str]]:
    """What a workbook says of itself: the roles, its model's noises, and the `columns` that the plan itself made."""
    if not study.responses:
        return _with_earliness(study, _description(study, recommended(study)))
    each = [
        _description(one, recommended(one)) | {"response": [one.spec.response.name]} for one in study.responses.values()
    ]
    # Any further column is analysed as a measurement, with the first response's groupings and no covariate.
    shared = {key: values for key, values in _description(study, study.randomised(())).items() if key in _OF_THE_TRIAL}
    return with_responses(shared, each)


def _with_earliness(study: Study, roles: dict[str, list[str]]) -> dict[str, list[str]]:
    """Counts to date get their median time too, unless a planned test has a side or a scale that is not a time's."""
    response = study.spec.response
    if response.summary or not response.cumulative or roles.keys() & {"margin", "margin_ratio", "one_sided", "curve"}:
        return roles
    return {key: values for key, values in roles.items() if key != "summary"}


def _description(study: Study, recommended: NamedModel | None) -> dict[str, list[str]]:
    given = planned_roles(study, recommended).items()
    roles = {key: value if isinstance(value, list) else [_WORDS.get(value, value)] for key, value in given}
    book = book_names(study)
    own = ["plot", *study.design.factors, TREATMENT, book.row, book.column, *book.repeats, *book.covariates.values()]
    own += [CARRY_OVER] if study.base.previous is not None else []
    roles |= {"blind": ["yes"]} if study.spec.plan.blind else {}
    roles |= {"unit_of": list(units.values())} if (units := study.spec.response_units) else {}
    roles |= {STORED_NOISES: _noises(study, (recommended or study.randomised(())).terms)}
    return roles | {"columns": [*own, *study.design.at_places, *study.spec.columns_to_fill, *size_columns(study)]}
