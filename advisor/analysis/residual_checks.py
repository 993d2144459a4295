"""What the main model's residuals show: outliers, unequal variances, and the figures for their pictures."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from scipy import special

from ..results.analysis import Outlier, ResidualPictures
from ..spec.analysis_request import AnalysisRequest
from ..stats.arrays import Floats, Integers, class_means, joint
from ..stats.inference.residual_checks import Residuals, changing_spread, outliers, unequal_variances
from ..stats.levels import BLOCK, SITE, TIME, TREATMENT
from ..study.measured.measured_trial import MeasuredTrial
from ..study.measured.structured_trial import StructuredTrial, field_places
from ..study.measured.table_layout import EXPERIMENTAL_UNIT
from ..tables import Table
from ..tables.experimental_units import combined
from ..tables.shapes.header import column_key
from ..tables.table import Labelled
from ..text.statements import Caution, warning
from .fitted_model import FittedModel

# These are low, so that a sound trial seldom raises any of the report's several alarms.
_OUTLIER_ALPHA, _VARIANCE_ALPHA = 0.01, 0.005
_FANNING_ALPHA, _FANNING_RATIO = 0.01, 1.5
_SD_RATIO = 2  # under this, unequal variances do little harm, however clearly they show
_MOST_POINTS, _MOST_MAPS, _MOST_PLACES = 1_000, 12, 100_000


def outlying_rows(trial: MeasuredTrial, residuals: Residuals) -> tuple[Outlier, ...]:
    """The rows that lie too far from what the others predict, in the table's order."""
    found = []
    for at, p_value in outliers(residuals, _OUTLIER_ALPHA):
        value, without = trial.response[at], residuals.weighted[at] / residuals.among(np.array([at]))[0, 0]
        found.append(
            Outlier(row=int(trial.units.rows[at]), value=float(value), expected=float(value - without), p_value=p_value)
        )
    return tuple(sorted(found, key=lambda one: one.row))


def about_variances(
    trial: MeasuredTrial, model: FittedModel, residuals: Residuals, request: AnalysisRequest
) -> list[Caution]:
    """Treatments, sites or times whose errors differ in size, in a model that has these `residuals`."""
    if fanning := _about_fanning_out(trial, model, request):
        return [fanning, *_about_groups(trial, residuals, request, but=TIME)]
    return [*_about_groups(trial, residuals, request)]


def _about_fanning_out(trial: MeasuredTrial, model: FittedModel, request: AnalysisRequest) -> Caution | None:
    """Units whose courses spread apart, as growth does. Residuals miss that, as each time follows from the last."""
    if not isinstance(trial, StructuredTrial) or trial.times is None or request.time in request.variance_columns:
        return None
    assert model.unexplained is not None and request.time is not None  # noqa: PT018 (times make a mixed model)
    places = np.unique(trial.times, return_inverse=True)[1]
    if (found := changing_spread(model.unexplained(), trial.cells.by_unit(EXPERIMENTAL_UNIT), places)) is None:
        return None
    p_value, sds = found
    if p_value >= _FANNING_ALPHA or sds.max() < _FANNING_RATIO * sds.min():
        return None
    labels = trial.in_time_order(request.time)
    ends = {"most": labels[int(sds.argmax())], "least": labels[int(sds.argmin())], "high": sds.max(), "low": sds.min()}
    return warning("unequal_variances.fanning", column=request.time, **ends)


def _about_groups(
    trial: MeasuredTrial, residuals: Residuals, request: AnalysisRequest, but: str = ""
) -> Iterator[Caution]:
    applied = combined([trial.units.labels[name] for name in request.treatment], np.arange(len(trial.response)))
    groups = {TREATMENT: (Labelled(trial.design.treatment.labels, trial.cells.by_unit(TREATMENT)), request.treatment)}
    if request.time:
        groups = {TREATMENT: (applied, request.treatment), TIME: (trial.units.labels[request.time], (request.time,))}
    if isinstance(trial, StructuredTrial) and (sites := trial.grouping(SITE)):
        groups[SITE] = sites.classes, request.site
    test = partial(unequal_variances, expected=residuals.diagonal)
    for level, (classes, columns) in groups.items():
        if level == but or set(columns) <= set(request.variance_columns):  # the second have their own already
            continue
        tests = [test(residuals.weighted, groups=classes.codes, df=residuals.error_df)]
        if not isinstance(trial, StructuredTrial) and not trial.cells.replicated:
            # Fitting blocks spreads one treatment's noise over the others' residuals, so its own values count too.
            within = trial.response - class_means(classes.codes, trial.response)[classes.codes]
            tests.append(test(within, groups=classes.codes, df=len(within) - len(classes.labels)))
        for p_value, sds in filter(None, tests):
            if p_value < _VARIANCE_ALPHA and np.nanmax(sds) > _SD_RATIO * np.nanmin(sds):
                most, least = classes.labels[int(np.nanargmax(sds))], classes.labels[int(np.nanargmin(sds))]
                key = "unequal_variances.still" if request.variance_by else f"unequal_variances.{level}"
                yield warning(key, most=most, least=least, p=p_value, column=":".join(columns))
                break


def residual_pictures(
    trial: MeasuredTrial, residuals: Residuals, table: Table, request: AnalysisRequest
) -> ResidualPictures:
    """The residuals against fitted values and normal scores, thinned evenly if they are many; and over the field."""
    values, count = residuals.plain, len(residuals.plain)
    ranks = np.unique(np.linspace(0, count - 1, min(count, _MOST_POINTS)).round().astype(int))
    shown = np.argsort(values, kind="stable")[ranks]
    return ResidualPictures(
        fitted=tuple((trial.response - values)[shown].tolist()),
        residuals=tuple(values[shown].tolist()),
        normal_scores=tuple(special.ndtri((ranks + 0.625) / (count + 0.25)).tolist()),
        maps=dict(_maps(trial, values, table, request)),
    )


def _maps(trial: MeasuredTrial, values: Floats, table: Table, request: AnalysisRequest) -> Iterator[tuple[str, Floats]]:
    """By the rows and columns that were named, or else by columns with the names that a field book gives them."""
    row = request.row or _named(table, ["map_row", "row"])
    column = request.column or _named(table, ["map_column", "column", "col"])
    if row is None or column is None or len(values) > _MOST_PLACES:
        return
    used = trial.units.positions
    labels = {name: table.labels(name) for name in (row, column)}
    if any((one.codes[used] < 0).any() for one in labels.values()):
        return
    places = field_places({name: combined([one], used) for name, one in labels.items()}, row, column)
    fields: list[tuple[Sequence[str], Integers]] = [([""], np.zeros(len(values), dtype=np.int64))]
    fields += [
        (trial.design.factors[one].labels, trial.cells.by_unit(one))
        for one in (SITE, BLOCK)
        if one in trial.design.factors
    ]
    treatments = joint(*(trial.units.labels[name].codes for name in request.treatment))
    for names, codes in fields:  # the coarsest within which no two treatments share a place
        if np.unique([codes, *places], axis=1).shape != np.unique([codes, *places, treatments], axis=1)[1:].shape:
            continue
        for code, name in enumerate(names[:_MOST_MAPS]):
            own = places[:, codes == code] - places[:, codes == code].min(axis=1, keepdims=True)
            if np.prod(shape := own.max(axis=1) + 1, dtype=float) <= _MOST_PLACES:
                sums, counts = np.zeros(shape), np.zeros(shape)
                np.add.at(sums, tuple(own), values[codes == code])
                np.add.at(counts, tuple(own), 1)
                yield name, sums / np.where(counts, counts, np.nan)
        return


def _named(table: Table, names: Sequence[str]) -> str | None:
    columns = {column_key(name): name for name in table.columns}
    return next((columns[column_key(name)] for name in names if column_key(name) in columns), None)
