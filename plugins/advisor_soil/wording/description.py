"""What both reports say: numbers in words, the field's description, warnings and assumptions."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from advisor.plugin_api import Figure, Run, Section, Table, joined, rounded

from ..keys import Variable
from ..resolved_spec import DEFAULT_MISSING, Setting
from ..results import Result
from ..survey import MOST_POINTS
from .pictures import soil_maps

_KRIGING = "Gaps are filled by ordinary kriging, with an exponential variogram fitted each time."


def rows_and_variables(setting: Setting, found: Sequence[Result]) -> dict[str, object]:
    """The JSON fields that both reports have."""
    points = {name: len(surveyed.points) for name, surveyed in setting.surveyed.items()}
    variables = [variable.model_dump() | {"survey_points": points.get(variable.name)} for variable in setting.variables]
    return {"rows": [result.to_dict() for result in found], "variables": variables}


def with_error(found: Figure | None, percent: bool = False) -> str:
    """A figure and its error, to the decimal place that is worth showing: 45.1 ±1.8."""
    if found is None:
        return "-"
    value, error = found.value, found.margin()
    if percent:
        places = 1 if value >= 0.01 or not value else 3
        return f"{100 * value:.{places}f} ±{100 * error:.{places}f}"
    if not 1e-5 <= error < 1e6:
        return f"{value:.3g} ±{error:.1g}"
    decimals = max(0, -math.floor(math.log10(error / 3)))
    return f"{value:.{decimals}f} ±{error:.{decimals}f}"


def soil_section(setting: Setting, blocks: int, run: Run) -> Section:
    """The table and the maps of the soil variables."""
    rows = [
        [
            variable.name,
            "yes" if variable.measured else "no",
            "curve" if variable.slope is None else f"slope {variable.slope:g}",
            *(f"{value:.4g}" for value in (variable.mean, variable.sd)),
            *(
                f"{x:.4g}" if variable.sd and variable.nugget < 1 else "-"
                for x in (variable.range, variable.smoothness)
            ),
            f"{variable.nugget:.0%}",
        ]
        for variable in setting.variables
    ]
    notes = ["At smoothness 0.5, two plots a distance h apart have the correlation (1 - nugget) × exp(-h / range)."]
    notes += [
        f"{v.name} has a gradient of {v.gradient.x:g} along x and {v.gradient.y:g} along y."
        for v in setting.variables
        if v.gradient
    ]
    notes += [f"{name} is fitted to {len(found.points):,} survey points." for name, found in setting.surveyed.items()]
    headers = ["Variable", "Measured", "Response", "Mean", "SD", "Range", "Smoothness", "Nugget"]
    return Section("Soil", [Table(headers, rows, 3, " ".join(notes)), soil_maps(setting, blocks, run)])


def warnings(setting: Setting, found: Sequence[Result]) -> Iterator[tuple[str, str]]:
    """The warnings about the variables, the variograms and the survey, as code and message."""
    if setting.constant:
        yield "constant_variable", f"There is no variation in {joined(setting.constant)}, so no model uses it."
    unused = [v.name for v in setting.variables if v.measured and v.name not in setting.covariates + setting.constant]
    if unused:
        message = f"Measuring {joined(unused)} adds nothing to the other variables, so no model uses it."
        yield "redundant_covariate", message
    if names := [v.name for v in setting.variables if _is_off_the_curves(v, setting)]:
        curves = "the paper's curves, which suit values around 20 ± 10"
        message = f"Without a 'slope', {joined(names)} acts through {curves}."
        yield "assumed_response", f"{message} On its scale they are all but flat, so it has next to no effect."
    elif names := [v.name for v in setting.variables if v.slope is None]:
        message = f"No slope is given for {joined(names)}, so the effect on the response is drawn at random"
        yield "drawn_response", f"{message}, as in the paper. The figures are for such a field, and not for yours."
    if not setting.measured:
        yield "nothing_measured", "No variable that varies is measured, so there is no ANCOVA to compare."
    small = [str(blocks) for blocks in setting.keys.blocks if setting.unkrigeable(blocks, DEFAULT_MISSING[-1])]
    if setting.measured and setting.keys.missing is None and small:
        message = f"With {joined(small)} blocks, some or all shares missing leave too few plots for a variogram."
        yield "few_plots", message
    kriged = [result.fits for result in found if result.row.model == "ancova" and result.blocks]
    fits, fell_back = (sum(counts[key] for counts in kriged) for key in ("all", "fell_back"))
    if fell_back:
        message = f"{fell_back:,} of {fits:,} variogram fits ({fell_back / fits:.0%}) found no spatial pattern, and "
        yield "variogram_fallbacks", message + "fell back to filling the gaps with the mean of the sampled plots."
    yield from _about_survey(setting)


def _is_off_the_curves(variable: Variable, setting: Setting) -> bool:
    if variable.slope is not None or variable.name in setting.surveyed or not variable.sd or variable.gradient:
        return False
    rate = sum(setting.keys.curves.rate) / 2
    # The change over one SD, as a share of a curve's height: 0.18 on the paper's scale.
    return rate * variable.sd * math.exp(-rate * max(variable.mean, 0)) < 0.02


def _about_survey(setting: Setting) -> Iterator[tuple[str, str]]:
    surveyed, survey = list(setting.surveyed.values()), setting.keys.survey
    if survey is None or not surveyed:
        return
    if names := [v.name for v in setting.variables if v.name in setting.surveyed and v.slope is None and v.sd]:
        message = f"A survey cannot tell how the response depends on {joined(names)}. Without a 'slope', the paper's "
        yield "assumed_response", message + "curves are used, on its scale, so the figures are only an illustration."
    if repeated := max(found.repeated for found in surveyed):
        message = f"{repeated:,} survey rows repeat an earlier point, and are averaged with it."
        remedy = "If the table holds several fields, depths or dates, choose one with 'where'."
        yield "repeated_points", f"{message} {remedy}"
    for found in surveyed:
        if (index := found.outlier) is not None:
            place = ", ".join(f"{coordinate:g}" for coordinate in found.points[index])
            message = f"{found.name} is {found.values[index]:g} at ({place}), far from all its other values."
            remedy = "One such value can hide the spatial pattern: check it, and try without it."
            yield "survey_outlier", f"{message} {remedy}"
    if names := [found.name for found in surveyed if found.at_limit]:
        message = f"The variogram of {joined(names)} is still rising at the cutoff, as a trend would make it. "
        yield "no_sill", message + "Its range is held at the cutoff."
    if names := [found.name for found in surveyed if found.sd and found.nugget == 1]:
        yield "no_spatial_pattern", f"The survey shows no spatial pattern in {joined(names)}."
    shortest = max(found.shortest_lag for found in surveyed)
    if shortest > 3 * min(setting.plot_size):
        lag = rounded(shortest)
        message = f"The variograms start at a distance of {lag}, far more than from one plot to the next, "
        message += "so the pattern within blocks is a guess. With a dense survey, set a shorter 'cutoff'."
        yield "coarse_survey", message
    plots, points = setting.plots(max(setting.keys.blocks)), surveyed[0].points
    start = np.array([survey.corner.x, survey.corner.y]) if survey.corner else points.min(axis=0)
    if np.any(start < points.min(axis=0)) or np.any(start + plots.max(axis=0) > points.max(axis=0)):
        yield "outside_survey", "The trial reaches beyond the surveyed area. Is plot_size in the survey's unit?"


def assumptions(setting: Setting, run: Run) -> Iterator[str]:
    """What the study takes for granted, defaults included."""
    keys, (rows, columns), (x, y) = setting.keys, setting.block_shape, setting.plot_size
    yield (
        f"{len(keys.treatments)} treatments, each on {keys.replicates} of a block's plots. A block is {columns} × "
        f"{rows} plots along x and y, and {keys.blocks_across or 'all'} stand side by side along x. Plots are points, "
        f"{x:g} apart along x and {y:g} along y."
    )
    yield "Each run draws new Gaussian soil, and randomises the treatments within blocks, whatever the model."
    yield from _about_soil(setting)
    if any(variable.slope is None for variable in setting.variables):
        height, rate = (f"{low:g} to {high:g}" for low, high in (keys.curves.height, keys.curves.rate))
        yield f"A curve is Gompertz or Mitscherlich, at random, with a height of {height} and a rate of {rate}."
    if run.sigma is None:
        yield "The error variance is drawn for each run from a Gamma with shape 2.7 and scale 1.6."
    else:
        yield f"The error that is left besides the soil has an SD of {run.sigma:g}."
    if run.treatment_means is None:
        centres = joined([f"{centre:.3g}" for centre in setting.centres[:8]])
        centres = f"{centres}, ..." if len(setting.centres) > 8 else centres
        yield f"Treatments fall into random groups of equal mean, drawn around {centres} (the goal has no difference)."
    else:
        yield f"Treatment means: {joined([f'{mean:g}' for mean in run.treatment_means])}."
    if setting.missing[-1]:
        gaps = {"sample": "A missing sample loses every variable", "variable": "Each variable has its own gaps"}
        yield f"{gaps[keys.missing_loses]}, at random. {_KRIGING}"
    yield f"The significance level is {run.alpha:g}."
    yield f"There are {run.runs:,} runs for each number of blocks, with the seed {run.seed}."


def _about_soil(setting: Setting) -> Iterator[str]:
    survey = setting.keys.survey
    if survey is None or not setting.surveyed:
        yield "The soil variables are independent of each other."
        return
    place = "The soil is like the survey's, but anywhere: survey.corner would fix the trial's place."
    if survey.corner:
        x, y = survey.corner.x, survey.corner.y
        place = f"The first plot is at ({x:g}, {y:g}), and the soil honours the survey there."
    yield f"{place} Surveyed variables keep their correlations, and their variograms are the same in every direction."
    if any(len(found.points) > MOST_POINTS for found in setting.surveyed.values()):
        yield f"The variograms are from {MOST_POINTS:,} of the survey's points, chosen at random."
