"""An analysis as a document: the result first, then its ANOVA and means, then the other models and the checks."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ...contract.document import Block, Bullets, Diagram, Document, Paragraph, Section, Table
from ...results.analysis import Anova, ResponseAnalyses, TrialAnalysis
from ...results.planned_trial import DesignSummary
from ...study.design.models import AS_RANDOMISED
from .. import words
from ..covariate_section import condition_in_words, status_in_words
from ..design_section import design_lines
from ..model_sections import containment, relation_lines
from ..outline import assumption_section, framed
from ..skeleton_section import layout_diagram, skeleton_table
from ..words import cell, model_name, model_names, table_of
from .anova_section import anova_section
from .contrast_section import contrast_sections
from .course_section import course_sections, score_sections
from .curve_section import curve_sections
from .means_sections import estimate_sections
from .residual_section import residual_sections
from .results_table import RESULTS, results_table

_MOST_SUBSETS = 40


def analysis_document(found: TrialAnalysis) -> Document:
    """The sections of an analysis, in order."""
    compared = _mixed_comparison(found) if found.baseline == AS_RANDOMISED else [*_anova(found), *_comparison(found)]
    sections = [
        *_readings(found),
        _data(found),
        *(curve_sections(found) if found.curve else ()),
        anova_section(found),
        *(() if found.curve else curve_sections(found)),
        *contrast_sections(found),
        *score_sections(found),
        *estimate_sections(found),
        *course_sections(found),
        Section("The model", [skeleton_table(found.skeleton, str)], folded=True),
        *_covariates(found),
        *([Section("Models compared", compared, folded=True)] if compared else []),
        *([Section("Checks", [_checks(found)], folded=True)] if found.tests else []),
        *([Section("Subsets of the covariates", [*_subsets(found)])] if found.subsets else []),
        *residual_sections(found),
    ]
    # Results are right only for the trial that was run, so the reader first sees which trial was understood.
    return framed(f"Analysis of {found.response}", found, sections, above=[_diagram(found)])


def responses_document(found: ResponseAnalyses) -> Document:
    """One opening and one table of results; and then each response's whole analysis, folded away."""
    diagram = _diagram(next(iter(found.responses.values())))
    sections = [Section(None, [diagram, *map(Paragraph, found.summary)])]
    table = results_table(found)
    sections.append(Section(RESULTS, [table.block]))
    others = [
        f"{one.response}: {own.message}"
        for one in found.responses.values()
        for own in one.warnings
        if own.message not in found.summary
    ]
    sections += [Section("Warnings", [Bullets(others)])] if others else []
    sections += _readings(next(iter(found.responses.values())))
    sections.append(Section("Statistical methods", [Paragraph(table.methods)], folded=True))
    for one in found.responses.values():
        name, own = words.capital(one.response) if one.course else one.response, analysis_document(one).sections
        sections += [
            replace(part, heading=f"{name}: {part.heading}" if part.heading else name, folded=True) for part in own
        ]
    sections.append(replace(assumption_section(found), folded=True))
    return Document(f"Analysis of {words.listed([one.response for one in found.responses.values()], 6)}", sections)


_squares = partial(cell, show=partial(words.rounded, digits=5))
_variance = partial(cell, show=partial(words.rounded, digits=4))
_p = partial(cell, show=words.p_value)
_criterion = partial(cell, show="{:,.1f}".format)


def _readings(found: TrialAnalysis) -> Iterator[Section]:
    if found.readings:
        lines = [
            f"{one.description}." + words.either(f" In a terminal, give: {words.typed(one.arguments)}")
            for one in found.readings
        ]
        lead = Paragraph("The likeliest is first. Only you know which it was.")
        yield Section("How the trial may have been run", [lead, Bullets(lines)])


def _data(found: TrialAnalysis) -> Section:
    left_out = f"{words.counted(len(found.left_out), 'row')} left out. {words.rows_by_reason(found.left_out, 12)}"
    *lines, units = design_lines(_without_times(found))
    if found.course:
        times = found.course.times
        lines.append(f"{words.counted(len(times), 'time')} ({found.course.column}): {words.listed(times, 12)}")
    is_summarised = found.course and found.course.summary
    rows = words.counted(found.design.n, "value" if is_summarised else "measurement")
    lines.append(rows if found.baseline == AS_RANDOMISED else units)
    return Section("Data", [Bullets([*lines, left_out if found.left_out else "No row left out"])])


def _diagram(found: TrialAnalysis) -> Diagram:
    return layout_diagram(found._unit_factors, lambda factor: f"{factor.name}: {factor.count:,}")


def _without_times(found: TrialAnalysis) -> DesignSummary:
    """The model has a mean for each treatment at each time, but those are no treatments."""
    design, course = found.design, found.course
    if course is None or course.summary:
        return design
    factors = {name: levels for name, levels in (design.treatment_factors or {}).items() if name != course.column}
    return replace(design, treatments=tuple(course.means), treatment_factors=factors if len(factors) > 1 else None)


def _covariates(found: TrialAnalysis) -> Iterator[Section]:
    covariates = found.covariates
    if covariates.condition is not None:
        levels = {"block": "block (CH1)", "cell": "cell (CH2)"} | {
            one.level: words.noun(one.level) for one in covariates.levels if one.level != "block"
        }
        rows = [
            [one.name, levels.get(one.level, one.level), status_in_words(one), _p(found.covariate_balance[one.name])]
            for one in covariates.declared
        ]
        note = "Level: what it is constant within. Balance: the p-value for a difference in it between treatments."
        opening = f"{condition_in_words(covariates)} The covariates add {covariates.rank_added:,} to the rank."
        opening += f" At most {covariates.max_useful:,} such covariates could be useful."
        table = Table(["Covariate", "Level", "Status", "Balance"], rows, 3, note)
        yield Section("Covariates", [Paragraph(opening), table], folded=True)


def _anova_rows(name: str, fit: Anova) -> list[list[str]]:
    treatments = [cell(fit.treatment_df, "{:,}".format), _squares(fit.treatment_ss), _squares(fit.treatment_ms)]
    return [
        [name, "Treatments", *treatments, cell(fit.f), _p(fit.p_value)],
        ["", "Error", f"{fit.error_df:,}", _squares(fit.sse), _squares(fit.mse), "", ""],
    ]


def _anova(found: TrialAnalysis) -> list[Block]:
    marks = {name: f" [{number}]" for number, group in enumerate(found.equivalent, 1) for name in group}
    rows = [
        row for name, fit in found.models.items() for row in _anova_rows(model_name(name) + marks.get(name, ""), fit)
    ]
    notes = ["Treatments are adjusted for all other terms."]
    notes += [f"[{at}] {model_names(group)} are the same model." for at, group in enumerate(found.equivalent, 1)]
    if partly := [name for name, fit in found.models.items() if fit.treatment_df and not fit.contrasts_estimable]:
        notes.append(f"In {model_names(partly)}, the test covers only the contrasts that are estimable.")
    return [
        Table(["Model", "Source", "df", "SS", "MS", "F", "p"], rows, 2, " ".join(notes)),
        Bullets([f"{model_name(name)}: {fit.terms}" for name, fit in found.models.items()]),
    ]


def _comparison(found: TrialAnalysis) -> list[Block]:
    on_means = [name for name, fit in found.models.items() if fit.observations < found.design.n]
    rows = []
    for name, fit in found.models.items():
        criteria = [_criterion(None if name in on_means else value) for value in (fit.aic, fit.bic)]
        rows.append(
            [
                model_name(name),
                *map(_variance, (fit.mse, fit.ml_variance)),
                cell(fit.sed),
                *criteria,
                cell(fit.efficiency),
            ]
        )
    note = (
        "MSE is the unbiased error variance, and ML the maximum-likelihood one. SED: standard error of a difference, "
        "averaged over pairs. Efficiency: a trial with no blocks or covariates would need this many times the units."
    )
    if names := model_names(on_means):
        note += f" The variances of {names} are of cell means, so no AIC or BIC is set beside the others."
    blocks: list[Block] = [Table(["Model", "MSE", "ML", "SED", "AIC", "BIC", "Efficiency"], rows, note=note)]
    if found.corollary_1:
        blocks.append(Paragraph(found.corollary_1.explanation))
    blocks += containment(found, found.main_model)
    lines = relation_lines(found, with_plain=False)
    return [*blocks, Bullets(lines)] if lines else blocks


def _mixed_comparison(found: TrialAnalysis) -> list[Block]:
    if len(found.models) == 1:
        return []
    spatial, rows = found.models.get("spatial"), []
    for name, fit in found.models.items():
        aic = _criterion(fit.aic) if spatial and fit._terms == spatial._terms else None
        rows.append(
            {
                "Model": model_name(name),
                "Residual": _variance(fit.mse),
                "SED": cell(fit.sed),
                "F": cell(fit.f),
                "p": _p(fit.p_value),
                "AIC": aic,
            }
        )
    note = {
        "Residual: the error variance. SED: standard error of a difference, averaged over pairs.": True,
        "AIC is REML's, so it is shown only for models with the same fixed terms. The lower is the better.": spatial,
    }
    lines = [f"{model_name(name)}: {fit.terms}" for name, fit in found.models.items()]
    return [table_of(rows, note=words.notes(note)), Bullets([*lines, *relation_lines(found, with_plain=False)])]


def _checks(found: TrialAnalysis) -> Bullets:
    lines = []
    for check in found.tests.values():
        line = f"{check.question} {check.answer}"
        if check.p_value is not None:
            line += f" F = {cell(check.f)} on {check.df:,} and {check.error_df:,} df, {words.p_is(check.p_value)}."
        lines.append(line)
    return Bullets(lines)


def _subsets(found: TrialAnalysis) -> Iterator[Block]:
    plain = "two_way" if found.design.blocks else "one_way"
    for name in dict.fromkeys(subset.model for subset in found.subsets):
        every = [subset for subset in found.subsets if subset.model == name]
        is_cut = len(every) > _MOST_SUBSETS
        fits: list[tuple[str, Anova, str | None]] = [(f"none: {model_name(plain)}", found.models[plain], None)]
        for one in sorted(every, key=lambda subset: subset.aic or 0)[:_MOST_SUBSETS] if is_cut else every:
            winner = f"{model_name(one.favours)} wins" if one.favours else None
            remark = f"= {model_name(one.same_as)}" if one.same_as else winner
            fits.append((" + ".join(one.covariates), one, remark if one.contrasts_estimable else "not estimable"))
        rows = [
            {"Covariates": label, "Note": remark, "Error df": f"{fit.error_df:,}", "SSE": _squares(fit.sse)}
            | {"MSE": _variance(fit.mse), "F": cell(fit.f), "p": _p(fit.p_value), "AIC": _criterion(fit.aic)}
            for label, fit, remark in fits
        ]
        has_remarks = any(remark for *_, remark in fits)
        note = {
            "F and p are for treatments.": True,
            "= marks the same model; 'wins' is Corollary 1's verdict, for the smaller MSE.": has_remarks,
            f"These have the lowest AIC; all {len(every):,} are in the JSON report.": is_cut,
        }
        yield Paragraph(f"{words.capital(found.models[name].title)} ({found.models[name].terms}):")
        yield table_of(rows, 2 if has_remarks else 1, words.notes(note))
