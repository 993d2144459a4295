"""A field at hand: how it varies, from words, figures or a table."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import FieldError
from ..fieldbook.plots import own_places
from ..results.choice import RuledOut
from ..spec import fields, limits
from ..spec.choosing import FieldAtHand, PastPlots, Survey
from ..spec.keys import Covariate
from ..stats.arrays import Floats, Integers, joint
from ..stats.levels import UNIT
from ..stats.material.field_fit import FEWEST_DF, FieldPattern, fit_field
from ..stats.material.variation import Groupings, Independent, Known, Patches, Shared, Source
from ..study.material.units_at_hand import read_units_at_hand
from ..tables import placing_tables
from ..tables.fields.field_plots import FieldPlots, read_plots
from ..text.statements import Caution, Statement, warning
from .arrangements import FormedBlocks, Neighbours, units_keys, units_table
from .stock import Arrangement, Stock

_NONE = FieldPattern((0, 0), 0, 0, 0, (0, 0), 1, np.zeros(0))
IN_WORDS = {
    "even": _NONE,
    "patchy": replace(_NONE, patches=0.6, correlations=(0.7, 0.7), own=0.4),
    "sloping": replace(_NONE, gradients=(0.4, 0), own=0.6),
    "sloping_across": replace(_NONE, gradients=(0, 0.4), own=0.6),
}
_SOURCES = "own", "patches", "rows", "columns", "row_gradient", "column_gradient"
_FEW_PLOTS = 100
_ANY_SLOPE = 1e-9  # along a side of one plot, so that it is refused by name
_MOST_GRADIENT = 0.99  # of the variance


def field_stock(keys: FieldAtHand, covariates: Sequence[Covariate], sigma: float | None) -> Stock:
    """The field that the keys under `choose.field` describe. A table's own SD stands in for a missing `sigma`."""
    # A covariate with no share is a column of the table, which gives it one.
    columns = [at for at, one in enumerate(covariates) if keys.table and "explains" not in one.model_fields_set]
    plots = _read(keys.table or keys.survey, [covariates[at].name for at in columns])
    extent = _extent(keys, plots)
    if columns and plots and extent != plots.extent:
        fix = "Leave out rows and columns; or give each covariate the share that it explains."
        raise FieldError("A table's covariates are for its own plots.", key="rows", fix=fix)
    pattern, assumption = _pattern(keys, plots, len(columns), extent, sigma)
    for side, gradient, name in zip(extent, pattern.gradients, ("row", "column"), strict=True):
        if side == 1 and gradient and plots is None:
            fix = "Swap its rows and columns, or say that it slopes the other way."
            raise FieldError(f"A field of one {name} cannot change from {name} to {name}.", key=f"{name}s", fix=fix)
    places = np.indices(extent).reshape(2, -1).T
    sources: list[Source] = [Independent(), Patches(places, pattern.correlations), *map(Shared, places.T)]
    sources += [Known.of(axis.astype(float)) for axis in places.T]
    sources += [Known.of(_on_grid(plots, 1 + at)) for at in range(len(columns))] if plots else []

    rest = np.array([pattern.own, pattern.patches, pattern.rows, pattern.columns, *pattern.gradients])
    total = rest.sum() + pattern.covariates.sum()
    variances = np.zeros((1 + len(covariates), len(sources)))
    # One that has no values is taken to explain its share of every source alike.
    shares = np.array([one.explains for one in covariates]) * total / rest.sum()
    if shares.sum() > limits.MOST_EXPLAINED:
        raise FieldError(
            "With the table's, the covariates explain nearly all the variation.", fix="Lower their shares."
        )
    variances[:, : len(rest)] = np.outer([1 - shares.sum(), *shares], rest)
    variances[1 + np.array(columns, dtype=np.int64), len(rest) + np.arange(len(columns))] = pattern.covariates
    named = dict(zip(_SOURCES, rest / total, strict=True)) | {"covariates": pattern.covariates.sum() / total}

    arrangements: list[Arrangement] = [Neighbours(extent, sources)]
    ruled_out = []
    if keys.table and plots and pattern.covariates.any():
        best = columns[int(pattern.covariates.argmax())]
        formed = _formed(keys.table, plots, sources, best, name := covariates[best].name)
        arrangements += [formed] if formed else []
        ruled_out += [] if formed else [RuledOut(Statement("choice.formed", name=name), Statement("choice.no_ids"))]
    # Patches make a field's plots more alike than its own and far-off ones. Correlations are of the wider variance.
    among = float(Groupings({}, len(places)).variances(sources, np.arange(len(places)))[UNIT] @ variances.sum(axis=0))
    scale = 1 if sigma is None else sigma**2 / (total if _has_figures(keys) else among or total)
    mean = float(plots.values[0].mean()) if plots and keys.table else 0
    return Stock(
        arrangements=arrangements,
        variances=variances * scale,
        sigma=(among * scale) ** 0.5,
        is_pattern=[False, *[True] * (len(sources) - 1)],
        shares={name: float(share) for name, share in named.items() if share},
        extent=extent,
        correlations=pattern.correlations if pattern.patches else None,
        keys={"unit_name": "plot"},
        mean=mean if mean > 0 else None,
        assumptions=[assumption],
        warnings=_warnings(keys, plots, pattern),
        ruled_out=ruled_out,
    )


def _read(table: PastPlots | Survey | None, covariates: Sequence[str]) -> FieldPlots | None:
    if table is None:
        return None
    with fields.inside("table" if isinstance(table, PastPlots) else "survey"), placing_tables():
        if isinstance(table, Survey):
            return read_plots(table, is_sparse=True)
        if table.treatment and table.plot_size:
            raise FieldError(
                "A trial's plots have rows and columns.", key="plot_size", fix="Name those, and remove this."
            )
        return read_plots(table, covariates, table.treatment)


def _extent(keys: FieldAtHand, plots: FieldPlots | None) -> tuple[int, int]:
    own = plots.extent if plots else (0, 0)
    rows, columns = keys.rows or own[0], keys.columns or own[1]
    if rows * columns > limits.CHOICE_UNITS:
        message = f"{rows:,} by {columns:,} plots is over the limit of {limits.CHOICE_UNITS:,} for a choice."
        raise FieldError(message, key="rows", fix="Give the rows and columns of the part that the trial may take.")
    return rows, columns


def _pattern(
    keys: FieldAtHand, plots: FieldPlots | None, columns: int, extent: tuple[int, int], sigma: float | None
) -> tuple[FieldPattern, Statement]:
    """The pattern, on any scale unless it is a table's; and the assumption that it rests on."""
    if plots is None:
        if not _has_figures(keys):
            return IN_WORDS[keys.pattern or "patchy"], Statement("choice.in_words", word=keys.pattern or "patchy")
        assert sigma is not None
        return _from_figures(keys, extent, sigma), Statement("choice.in_figures")
    response, treatments = plots.values[0], plots.values[1 + columns :].astype(np.int64)
    codes: Integers = joint(np.zeros(len(response), dtype=np.int64), *treatments) if len(response) else treatments
    found = fit_field(plots.places, response, plots.values[1 : 1 + columns], codes) if len(response) else None
    if found is None:
        message = (
            f"The table's {len(response):,} plots do not show a pattern: they must vary, and leave {FEWEST_DF} df."
        )
        fix = "Check its columns, or describe the field in words: 'pattern: patchy'."
        raise FieldError(message, key="table" if keys.table else "survey", fix=fix)
    if keys.survey is None:
        return found, Statement("choice.from_table", plots=len(response), row=plots.origin[0], column=plots.origin[1])
    total, share = found.own + found.patches + found.rows + found.columns + sum(found.gradients), keys.survey.explains
    found = replace(found, own=found.own + total * (1 / max(share, 1e-9) - 1))
    return found, Statement("choice.from_survey", name=keys.survey.response, share=share)


def _has_figures(keys: FieldAtHand) -> bool:
    return bool(keys.model_fields_set & {"row_correlation", "column_correlation", "nugget", "gradient"})


def _from_figures(keys: FieldAtHand, extent: tuple[int, int], sigma: float) -> FieldPattern:
    """Sigma takes in the gradients, and the correlations are of what those leave."""
    changes = (keys.gradient.rows, keys.gradient.columns) if keys.gradient else (0, 0)
    places = np.indices(extent).reshape(2, -1)
    down, across = (
        float(np.var(axis / axis.max(), ddof=1) if axis.any() else _ANY_SLOPE) * (change / sigma) ** 2
        for axis, change in zip(places, changes, strict=True)
    )
    if (left := 1 - down - across) < 1 - _MOST_GRADIENT:
        message = f"This gradient alone gives the plots an SD of {sigma * (down + across) ** 0.5:.3g}."
        raise FieldError(message, key="gradient", fix="Give a larger sigma: it is the SD over the whole field.")
    correlations = keys.row_correlation or 0, keys.column_correlation or 0
    nugget = keys.nugget or 0 if any(correlations) else 1
    return replace(
        _NONE, gradients=(down, across), patches=left * (1 - nugget), correlations=correlations, own=left * nugget
    )


def _on_grid(plots: FieldPlots, column: int) -> Floats:
    found = np.full(plots.extent, np.nan)
    found[tuple(plots.places.T)] = plots.values[column]
    return found.ravel()


def _formed(
    table: PastPlots, plots: FieldPlots, sources: Sequence[Source], covariate: int, name: str
) -> FormedBlocks | None:
    """Blocks of plots that are alike in a covariate, wherever they lie; if a field book could be made of those."""
    if table.id is None or table.where or table.plot_size:
        return None
    with fields.inside("table"), placing_tables():
        at_hand = read_units_at_hand(units_table(table, table.id, [name]), [], 0, 1, True)
    places = own_places(at_hand)
    if places is None or tuple(np.ptp(places, axis=0) + 1) != plots.extent:
        return None
    places = places - places.min(axis=0)
    in_field = np.ravel_multi_index(tuple(places.T), plots.extent)
    how, keys = Statement("choice.alike", name=name), units_keys(table, table.id, at_hand)
    return FormedBlocks(how, at_hand, keys, sources, (covariate,), in_field, places)


def _warnings(keys: FieldAtHand, plots: FieldPlots | None, pattern: FieldPattern) -> list[Caution]:
    if plots is None:
        return [] if keys.pattern or _has_figures(keys) else [warning("pattern_guessed")]
    found = [warning("pattern_uncertain", plots=len(plots.places))] * (len(plots.places) < _FEW_PLOTS)
    if not pattern.converged:
        found.append(warning("pattern_uncertain.not_converged"))
    if keys.table and (missing := plots.extent[0] * plots.extent[1] - len(plots.places)):
        found.append(warning("gaps_taken_as_plots", count=missing))
    return found
