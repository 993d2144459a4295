"""The report's sections on precision, power and sample size."""

from collections.abc import Callable, Mapping

from ...contract.document import Block, Paragraph, Section, Table
from ...results.advice import Advice
from ...results.precision import ModelAdvice, SizeAdvice
from ...stats.levels import CELL, TIME
from .. import words
from ..words import cell, notes
from .phrases import detectable_title, target_in_words
from .scales import scale_of

Rows = Mapping[str, ModelAdvice]
_PAIR_HEADERS = {"pair": "Unadjusted", "tukey": "Tukey", "dunnett": "Dunnett", "bonferroni": "Bonferroni"}


def precision_sections(advice: Advice) -> list[Section]:
    """Every model's precision, power and size needed."""
    models = {words.model_name(name): model for name, model in advice.models.items()}
    recommended = advice.recommendation.expected
    if recommended is not None and recommended not in models.values():
        models["recommended"] = recommended
    tested = {name: model for name, model in models.items() if model.type_i_error is not None}
    if not tested:
        return []
    sections = [Section("Expected precision", _precision(advice, tested))]
    sections.append(Section("Power", _power(advice, tested)))
    if any(model.sizes for model in models.values()):
        sections.append(Section("Size needed", [_sizes(advice, models)]))
    return sections


def _cell(model: ModelAdvice, field: str, show: Callable[[float], str] = words.rounded) -> str:
    """`field` is a name such as sed, or a path such as pairs.tukey.power."""
    *path, name = field.split(".")
    if path and path[1] not in model.pairs:
        return "-"
    value = getattr(model.pairs[path[1]] if path else model, name)
    is_infinite = value is None and model.variance_infinite and field.startswith(("sed", "half"))
    return "infinite" if is_infinite else cell(value, show, field in model.monte_carlo_error)


def _precision(advice: Advice, models: Rows) -> list[Block]:
    confidence = words.share(1 - advice.goal.alpha)
    fields = ["expected_mse", "sed", "sed_reported", "half_width", "efficiency"]
    note = (
        "SED: standard error of a difference between two treatments, averaged over pairs; 'reported' is what the "
        f"model will print. Half-width: of its {confidence} confidence interval. Efficiency: a trial with no "
        "blocks or covariates would need this many times the units to be as precise."
    )
    if on_means := [name for name, model in models.items() if model._terms.observed == CELL]:
        note += f" The MSE of {words.listed(on_means)} is that of a cell's mean, not of a unit."
    headers = ["Model", "Expected MSE", "True SED", "Reported SED", "Half-width", "Efficiency"]
    rows = [[name, *(_cell(model, field) for field in fields)] for name, model in models.items()]
    blocks: list[Block] = [*_legend(advice, models), Table(headers, rows, note=note)]
    if stratified := {name: model for name, model in models.items() if model.strata}:
        blocks.append(_strata(stratified))
    uneven = {name: m for name, m in models.items() if (m.sed_worst or 0) > 1.005 * (m.sed or 0)}
    if not uneven:
        return [*blocks, Paragraph("The worst pair of treatments is as precise as the average one.")]
    fields = ["sed_worst", "sed_reported_worst", "half_width_worst"]
    rows = [
        [name, " vs ".join(model.worst_pair or ()), *(_cell(model, field) for field in fields)]
        for name, model in uneven.items()
    ]
    note = notes({"In the other models the worst pair is as precise as the average one.": len(uneven) < len(models)})
    return [*blocks, Table(["Model", "Worst pair", "True SED", "Reported SED", "Half-width"], rows, 2, note)]


def _strata(models: Rows) -> Table:
    rows = []
    for name, model in models.items():
        for level, stratum in model.strata.items():
            mse = cell(stratum.expected_mse, simulated="expected_mse" in stratum.monte_carlo_error)
            rows.append([name, words.plural(level), f"{stratum.error_df:,}", mse])
    note = "These models have an error in each stratum. The other tables give the last of a model's."
    return Table(["Model", "Error between", "Error df", "Expected MSE"], rows, 2, note)


def _legend(advice: Advice, models: Rows) -> list[Block]:
    lines = []
    if "recommended" in models and "recommended" not in advice.models:
        found = advice.recommendation
        covariates = f"{words.listed(found.covariates)} alone" if found.covariates else "no covariate"
        lines.append(
            f"The row 'recommended' is {words.model_name(found.model or '')} "
            f"with {covariates}, in the trial as it will be run."
        )
    if advice.design._fitted_times or (advice.design.subsamples or 1) > 1:
        own = words.model_names(
            [name for name, one in advice.models.items() if one._terms.over_times or one._terms.subsampled]
        )
        subject = f"But for {own}, the models are" if own else "The models are"
        lines.append(f"{subject} fitted to each {advice.design.unit_name}'s mean.")
    if left_out := [name for name in map(words.model_name, advice.models) if name not in models]:
        lines.append(f"Left out, as they cannot test every difference: {words.listed(left_out)}.")
    errors = [error for m in models.values() for key, error in m.monte_carlo_error.items() if key.endswith("power")]
    if errors:
        points = max(0.1, 100 * max(errors))
        lines.append(f"~ marks a simulated figure; the standard error of a power is at most {points:.1f} points.")
    elif any(model.monte_carlo_error for model in models.values()):
        lines.append("~ marks a simulated figure.")
    return [Paragraph(" ".join(lines))] if lines else []


def _power(advice: Advice, models: Rows) -> list[Block]:
    goal = advice.goal
    has_effect = any(model.goal_power is not None for model in models.values())
    columns: list[tuple[str, str, Callable[[float], str]]] = [
        ("Type I error", "type_i_error", lambda value: words.rate(value, goal.alpha))
    ]
    lines = ["Type I error: how often the F test finds a difference where there is none."]
    if advice._is_split or advice.design._fitted_times:
        lines = ["Type I error: how often an effect is found where there is none, for the worst of them."]
    if has_effect and not advice._is_split:
        columns.append(("F test power", "power_worst_case", words.tenths))
    if has_effect and (goal.aims or goal.margin or goal.one_sided or advice._is_split):
        columns.append(("Goal's power", "goal_power", words.tenths))
        tests = f"{goal.description}, at the least" if len(goal.aims) > 1 else goal.description
        lines.append(f"Goal's power: of {tests}.")
        if any(TIME in name.split(":") for name in goal.aims) or (
            advice.design._fitted_times and goal.test == "contrasts"
        ):
            lines.append("For a model of the means over the times, it is that of the treatments' F test.")
    if not advice._is_split and any((m.power or 0) - (m.power_worst_case or 0) > 0.001 for m in models.values()):
        columns.append(("If first two differ", "power", words.tenths))
        lines.append("F test power is for the worst pair; the next column is for the first two treatments.")
    columns.append((detectable_title(goal), "detectable_difference", words.rounded))
    lines.append(
        f"{'Margin' if goal.margin else 'Detectable'}: with {words.share(goal.power)} power, by {goal.description}."
    )
    if any(model.prob_mse_below_baseline is not None for model in models.values()):
        columns.append(("Smaller MSE", "prob_mse_below_baseline", words.percent))
        lines.append(f"Smaller MSE: the chance that it comes out below that of {words.model_name(advice.baseline)}.")
    if not all(model.holds_alpha for model in models.values()):
        lines.append("(!) Too many false positives, in this test or the goal's: do not trust this row's power.")
    names = {name: name + ("" if model.holds_alpha else " (!)") for name, model in models.items()}
    rows = [[names[name], *(_cell(model, *column[1:]) for column in columns)] for name, model in models.items()]
    overall = Table(["Model", *(column[0] for column in columns)], rows, note=" ".join(lines))
    if advice._is_split:
        return [overall]
    field, show = ("power", words.tenths) if has_effect else ("detectable_difference", words.rounded)
    rows = [
        [names[name], *(_cell(model, f"pairs.{test}.{field}", show) for test in _PAIR_HEADERS)]
        for name, model in models.items()
    ]
    lead = Paragraph(_pair_lead(advice, advice.recommendation.expected or next(iter(models.values()))))
    return [overall, lead, Table(["Model", *_PAIR_HEADERS.values()], rows)]


def _pair_lead(advice: Advice, model: ModelAdvice) -> str:
    goal, pair, dunnett = advice.goal, model.pairs["pair"], model.pairs["dunnett"]
    if goal.treatment_means is not None:
        widest, farthest = (
            f"{' vs '.join(one.treatments)} (a difference of {words.difference(one.difference or 0)})"
            for one in (pair, dunnett)
        )
        return f"Power for one pair, {widest}; for Dunnett's test, {farthest}:"
    lead = f"Difference that is found in one pair with {words.share(goal.power)} power"
    if goal.margin:
        lead = f"Power of the two-sided test of one pair that differs by {scale_of(advice).margin()}"
    elif goal.difference:
        lead = f"Power of the two-sided test of one pair that differs by {words.difference(goal.difference)}"
        lead += ", on the response's own scale" if goal._between else ""
    return f"{lead} (the worst pair; for Dunnett's test, against '{goal.control}'):"


def _sizes(advice: Advice, models: Rows) -> Table:
    models = {name: model for name, model in models.items() if model.sizes}
    sizes, figure = next(iter(models.values())).sizes, "half-width" if advice.goal.half_width else "power"
    every = [size for model in models.values() for size in model.sizes.values()]
    lines = [
        f"The fewest that give {advice.goal.description} a {figure} of {target_in_words(advice)}, "
        f"changing one thing at a time, with the {figure} reached."
    ]
    if any(size.needed is None for size in every):
        limits = " or ".join(f"{size.searched_to:,} {size.noun}" for size in sizes.values())
        lines.append(f"None: not reached with up to {limits}, where the {figure} is as shown.")
    if errors := [size.power_error for size in every if size.power_error is not None]:
        lines.append(f"~ Simulated, with a standard error of up to {max(0.1, 100 * max(errors)):.1f} points of power.")
    if advice.design.max_replicates == 1 and any(size.on_cell_means for size in every):
        lines.append("With several units per cell, the model is fitted to the cell means.")
    if any(size.needed and not size.holds_alpha for size in every):
        lines.append("(!) Reached only with too many false positives.")
    headers = [header for size in sizes.values() for header in (words.capital(size.noun), words.capital(figure))]
    rows = [[name, *(text for size in m.sizes.values() for text in size_cells(size))] for name, m in models.items()]
    return Table(["Model", *headers], rows, note=" ".join(lines))


def size_cells(size: SizeAdvice) -> tuple[str, str]:
    """A size needed and its power, as two cells of a table."""
    simulated = size.power_error is not None
    count = notes({"(!)": not size.holds_alpha, cell(size.needed, "{:,}".format, simulated): True})
    reached = cell(size.power, words.tenths, simulated) if size.half_width is None else cell(size.half_width)
    return "none" if size.needed is None else count, reached
