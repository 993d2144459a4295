"""A fitted curve in an analysis: its opening sentences, its tables and its picture. With none, the trends."""

from collections.abc import Iterator, Mapping

from ...contract.document import Block, Chart, Paragraph, Section, Series
from ...results.analysis import TrialAnalysis
from ...results.curves import CurveAnalysis, CurveFit, DoseComparison, FoundDose
from .. import words
from ..words import cell, dose_noun, rounded

_MOST_IN_THE_OPENING = 6


def _fits(curve: CurveAnalysis) -> Mapping[str, CurveFit]:
    return curve.by or {"": curve}


def _span(lower: float | None, upper: float | None) -> str:
    if lower is None or upper is None:
        return (
            "any"
            if lower is upper
            else f"{rounded(lower)} or more"
            if lower is not None
            else f"up to {rounded(upper or 0)}"
        )
    return f"{rounded(lower)} to {rounded(upper)}"


def curve_sentences(found: TrialAnalysis) -> Iterator[str]:
    """Each level's dose, their comparisons, and how far another curve would move them."""
    if (curve := found.curve) is None:
        return
    for level, fit in [*_fits(curve).items()][:_MOST_IN_THE_OPENING]:
        yield " ".join([_dose(found, curve, level, fit), *_by_other_curves(curve, fit)])
    if comparisons := [_comparison(found, curve, one) for one in curve.comparisons if one.value is not None]:
        yield " ".join(comparisons[:_MOST_IN_THE_OPENING])


def _dose(found: TrialAnalysis, curve: CurveAnalysis, level: str, fit: CurveFit) -> str:
    dose, own = dose_noun(curve.estimate), fit.estimates[curve.estimate]
    dose += "" if curve.dose.lower() in ("treatment", "dose", "rate") else f" of {curve.dose}"
    lead = f"{f'For {level}, by' if level else 'By'} a {curve._curve.title} curve, "
    confidence = words.share(1 - found.alpha)
    interval = (
        "the trial sets no limit on it"
        if own.lower is own.upper
        else f"{confidence} interval {_span(own.lower, own.upper)}"
    )
    if fit._has_no_optimum:
        return f"{lead}{found.response} gets worse as the dose rises, so there is no {dose}."
    if own.is_found:
        is_lowest = not fit._rises and not curve.estimate.startswith("ed")
        way = f" That is if less {found.response} is better, as the curve goes down to it." if is_lowest else ""
        return f"{lead}the {dose} is {rounded(own.value or 0)} ({interval}).{way}"
    if own.value is None:
        why = "no one curve fits best"
    elif own.value == 0 and curve.price_ratio:
        why = "no dose pays at these prices"
    else:
        is_above = own.value >= fit.doses[-1]
        why = (
            f"it lies {'beyond the highest' if is_above else 'below the lowest'} dose, "
            f"{words.given(fit.doses[-is_above])}"
        )
    return f"{lead}the {dose} is not found: {why} ({interval})."


def _by_other_curves(curve: CurveAnalysis, fit: CurveFit) -> Iterator[str]:
    """Only those that the trial does not rule out."""
    fitting = [one for one in fit.other_curves.values() if (one.lack_of_fit.p_value or 1) >= 0.05]
    if not fit.estimates[curve.estimate].is_found or not fitting:
        return
    each = [
        f"{rounded(one.estimate.value or 0) if one.estimate.is_found else 'none within the doses'} ({one._title})"
        for one in fitting
    ]
    yield f"Other curves that fit too give {words.listed(each)}."


def _comparison(found: TrialAnalysis, curve: CurveAnalysis, one: DoseComparison) -> str:
    dose, interval = dose_noun(curve.estimate), f"{words.share(1 - found.alpha)} interval {_span(one.lower, one.upper)}"
    if one.kind == "ratio":
        return f"The {dose} of {one.second} is {rounded(one.value or 0)} times that of {one.first} ({interval})."
    return f"The {dose} of {one.second} less that of {one.first} is {rounded(one.value or 0)} ({interval})."


def trend_sentences(found: TrialAnalysis) -> Iterator[str]:
    """Where the treatments are doses, and no curve is named."""
    if not (tested := {name: one.p_value for name, one in found.trends.items() if one.p_value is not None}):
        return
    shown = [f"{name} ({words.p_is(p)})" for name, p in tested.items() if p < found.alpha]
    yield (
        "The treatments are amounts, so go by their trend, and not by their letters. "
        f"{f'These trends are shown: {words.listed(shown)}' if shown else 'No trend is shown'}. "
        "To find the best dose, a requirement "
        f"or an ED50, fit a curve.{words.either(' In a terminal, add --curve quadratic_plateau, or another.')}"
    )


def curve_sections(found: TrialAnalysis) -> list[Section]:
    """The picture, the estimates, the comparisons and the other curves; or the trends."""
    if found.trends:
        rows = [
            {"Trend": name, "Contrast": cell(one.estimate), "SE": cell(one.se), "p": cell(one.p_value, words.p_value)}
            for name, one in found.trends.items()
        ]
        note = "Orthogonal polynomials in the doses. Each is what that degree adds to those before it."
        return [Section("Trends", [words.table_of(rows, note=note)])]
    if (curve := found.curve) is None:
        return []
    blocks: list[Block] = [_picture(found, curve), _estimates(found, curve), *map(Paragraph, _parameters(curve))]
    comparisons = [
        {
            "Levels": f"{one.second} {'over' if one.kind == 'ratio' else 'less'} {one.first}",
            words.capital(one.kind): cell(one.value),
            "Interval": "-" if one.value is None else _span(one.lower, one.upper),
        }
        for one in curve.comparisons
    ]
    blocks += [words.table_of(comparisons, note="Each interval is for one planned comparison.")] if comparisons else []
    return [Section(f"The {curve._curve.title} curve", [*blocks, _curves_compared(curve)])]


def _cells(one: FoundDose) -> dict[str, str | None]:
    return {
        "Estimate": rounded(one.value or 0) if one.is_found else "not found",
        "Interval": _span(one.lower, one.upper),
    }


def _estimates(found: TrialAnalysis, curve: CurveAnalysis) -> Block:
    rows = [
        {"Level": level or None, "Dose": dose_noun(name), **_cells(one), "SE": cell(one.se if one.is_found else None)}
        for level, fit in _fits(curve).items()
        for name, one in fit.estimates.items()
    ]
    note = (
        f"The {words.share(1 - found.alpha)} intervals may be skewed, so use them and not the SE. "
        "A dose outside those tried is not found."
    )
    note += f" The price ratio is {words.given(curve.price_ratio)}." if curve.price_ratio else ""
    return words.table_of(rows, 2 if curve.by else 1, note)


def _parameters(curve: CurveAnalysis) -> Iterator[str]:
    for level, fit in _fits(curve).items():
        if each := [f"{name} {rounded(value, 4)}" for name, value in fit.parameters.items()]:
            yield f"As a guess for the next plan{f' of {level}' if level else ''}: {words.listed(each)}."


def _curves_compared(curve: CurveAnalysis) -> Block:
    rows = []
    for level, fit in _fits(curve).items():
        every = [(curve._curve.title, fit.estimates[curve.estimate], fit.lack_of_fit)]
        every += [(one._title, one.estimate, one.lack_of_fit) for one in fit.other_curves.values()]
        for title, dose, lack in every:
            assert lack is not None
            test = {"df": f"{lack.df}", "F": cell(lack.f), "p": cell(lack.p_value, words.p_value)}
            rows.append({"Level": level or None, "Curve": title, **_cells(dose), **test})
    note = f"The {dose_noun(curve.estimate)} by each kind of curve. F tests its lack of fit: a small p rules it out."
    return words.table_of(rows, 2 if curve.by else 1, note)


def _picture(found: TrialAnalysis, curve: CurveAnalysis) -> Chart:
    series = []
    for level, fit in _fits(curve).items():
        assert fit._picture is not None
        name, line = level or curve._curve.title, fit._picture.line
        series += [Series(name, *zip(*line, strict=True), style="line")] if line else []
        series.append(Series("" if line else name, *zip(*fit._picture.means, strict=True), style="points"))
    own = curve.estimates.get(curve.estimate)
    return Chart(
        caption=f"The adjusted means and the curve, each with its {words.share(1 - found.alpha)} confidence interval.",
        x_label=curve.dose,
        y_label=found.response,
        series=series,
        x_marks={dose_noun(curve.estimate): own.value} if own and own.is_found and own.value else {},
    )
