"""An analysis as a document: the result first, then the models side by side, then the estimates."""

from collections.abc import Callable

from ..advice import words
from ..advice.table_cautions import rows_by_reason
from ..document import Block, Bullets, Document, Paragraph, Section, Table
from ..trial import TrialAnalysis
from ..trial.results import Anova
from .advice import design_lines
from .estimates import estimate_sections
from .frame import framed
from .pictures import containment
from .structure import condition_in_words, relation_lines, status_in_words

_MOST_SUBSETS = 40


def trial_document(found: TrialAnalysis) -> Document:
    sections = [
        _data(found),
        Section("Analysis of variance", _anova(found)),
        Section("Models compared", _comparison(found)),
        *([Section("Checks", [_checks(found)])] if found.tests else []),
        *([Section("Subsets of the covariates", _subsets(found))] if found.subsets else []),
        *estimate_sections(found),
    ]
    return framed(f"Analysis of {found.response}", found, sections)


def _or_dash(value: float | None, show: Callable[[float], str]) -> str:
    return "-" if value is None else show(value)


def _squares(value: float | None) -> str:
    return _or_dash(value, lambda value: words.figure(value, 5))


def _figure(value: float | None) -> str:
    return _or_dash(value, words.figure)


def _p(value: float | None) -> str:
    return _or_dash(value, words.p_value)


def _criterion(value: float | None) -> str:
    return _or_dash(value, "{:,.1f}".format)


def _data(found: TrialAnalysis) -> Section:
    left_out = f"{words.counted(len(found.left_out), 'row')} left out. {' '.join(rows_by_reason(found.left_out, 12))}"
    blocks: list[Block] = [
        Bullets([*design_lines(found.design)[1:], left_out if found.left_out else "No row left out"])
    ]
    covariates = found.covariates
    if covariates.condition is not None:
        levels = {"block": "block (CH1)", "cell": "cell (CH2)"}
        rows = [
            [
                item.name,
                levels.get(item.level, item.level),
                status_in_words(item),
                _p(found.covariate_balance[item.name]),
            ]
            for item in covariates.declared
        ]
        note = "Level: what it is constant within. Balance: the p-value for a difference in it between treatments."
        opening = f"{condition_in_words(covariates)} The covariates add {covariates.rank_added:,} to the rank."
        blocks += [Paragraph(opening), Table(["Covariate", "Level", "Status", "Balance"], rows, 3, note)]
    return Section("Data", blocks)


def _anova_rows(name: str, fit: Anova) -> list[list[str]]:
    treatments = [_or_dash(fit.treatment_df, "{:,}".format), _squares(fit.treatment_ss), _squares(fit.treatment_ms)]
    return [
        [name, "Treatments", *treatments, _figure(fit.f), _p(fit.p_value)],
        ["", "Error", f"{fit.error_df:,}", _squares(fit.sse), _squares(fit.mse), "", ""],
    ]


def _anova(found: TrialAnalysis) -> list[Block]:
    marks = {name: f" [{number}]" for number, group in enumerate(found.equivalent, 1) for name in group}
    rows = [row for name, fit in found.models.items() for row in _anova_rows(name + marks.get(name, ""), fit)]
    notes = ["Treatments are adjusted for all other terms."]
    notes += [
        f"[{number}] {words.listed(group)} are the same model." for number, group in enumerate(found.equivalent, 1)
    ]
    if partial := [name for name, fit in found.models.items() if fit.treatment_df and not fit.contrasts_estimable]:
        notes.append(f"In {words.listed(partial)}, the test covers only the contrasts that are estimable.")
    return [
        Table(["Model", "Source", "df", "SS", "MS", "F", "p"], rows, 2, " ".join(notes)),
        Bullets([f"{name}: {fit.terms}" for name, fit in found.models.items()]),
    ]


def _comparison(found: TrialAnalysis) -> list[Block]:
    on_means = [name for name, fit in found.models.items() if fit.observations < found.design.n]
    rows = [
        [
            name,
            words.figure(fit.mse, 4) if fit.mse is not None else "-",
            words.figure(fit.ml_variance, 4),
            _figure(fit.sed),
            *(_criterion(None if name in on_means else value) for value in (fit.aic, fit.bic)),
            _figure(fit.efficiency),
        ]
        for name, fit in found.models.items()
    ]
    note = (
        "MSE is the unbiased error variance, and ML the maximum-likelihood one. SED: standard error of a difference, "
        "averaged over pairs. Efficiency: a trial with no blocks or covariates would need this many times the units."
    )
    if on_means:
        note += (
            f" The variances of {words.listed(on_means)} are of cell means, so no AIC or BIC is set beside the others."
        )
    blocks: list[Block] = [Table(["Model", "MSE", "ML", "SED", "AIC", "BIC", "Efficiency"], rows, note=note)]
    if found.corollary_1:
        blocks.append(Paragraph(found.corollary_1.explanation))
    blocks += containment(found, found.main_model)
    lines = relation_lines(found, with_plain=False)
    return [*blocks, Bullets(lines)] if lines else blocks


def _checks(found: TrialAnalysis) -> Bullets:
    lines = []
    for check in found.tests.values():
        line = f"{check.question} {check.answer}"
        if check.p_value is not None:
            line += f" F = {_figure(check.f)} on {check.df:,} and {check.error_df:,} df, {words.p_is(check.p_value)}."
        lines.append(line)
    return Bullets(lines)


def _subsets(found: TrialAnalysis) -> list[Block]:
    blocks: list[Block] = []
    for name in dict.fromkeys(subset.model for subset in found.subsets):
        every = [subset for subset in found.subsets if subset.model == name]
        shown = (
            sorted(every, key=lambda subset: subset.aic or 0)[:_MOST_SUBSETS] if len(every) > _MOST_SUBSETS else every
        )
        plain = "two_way" if found.design.blocks else "one_way"
        fits: list[tuple[str, Anova, str]] = [(f"none: {plain}", found.models[plain], "")]
        for subset in shown:
            remark = f"= {subset.same_as}" if subset.same_as else f"{subset.favours} wins" if subset.favours else ""
            fits.append(
                (" + ".join(subset.covariates), subset, remark if subset.contrasts_estimable else "not estimable")
            )
        remarks = any(remark for *_, remark in fits)
        rows = [
            [
                label,
                *[remark] * remarks,
                f"{fit.error_df:,}",
                _squares(fit.sse),
                _or_dash(fit.mse, lambda mse: words.figure(mse, 4)),
                _figure(fit.f),
                _p(fit.p_value),
                _criterion(fit.aic),
            ]
            for label, fit, remark in fits
        ]
        notes = ["F and p are for treatments."]
        notes += ["= marks the same model; 'wins' is Corollary 1's verdict, for the smaller MSE."] * remarks
        notes += [f"These have the lowest AIC; all {len(every):,} are in the JSON report."] * (shown is not every)
        headers = ["Covariates", *["Note"] * remarks, "Error df", "SSE", "MSE", "F", "p", "AIC"]
        lead = f"{words.capital(found.models[name].title)} ({found.models[name].terms}):"
        blocks += [Paragraph(lead), Table(headers, rows, 1 + remarks, " ".join(notes))]
    return blocks
