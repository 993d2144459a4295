"""A soil spec with its defaults filled in and its survey fitted. Impossible settings are refused here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from advisor.plugin_api import Design, FieldError, block_design, usual_models

from .gaussian_fields import Floats, Matern, SoilField, conditioned, distances, independent_rows, plot_centres, root
from .keys import SoilKeys, Variable
from .response import PAPER_MEAN, PAPER_SD, Response
from .survey import Surveyed, SurveyFit, fit_survey
from .variogram import BINS, CUTOFF, bin_of

MOST_PLOTS, MOST_TREATMENTS, MOST_VARIABLES, MOST_LISTED = 2000, 100, 20, 21
FEWEST_SAMPLED = 8
DEFAULT_MISSING = [step / 10 for step in range(7)]
_NEAREST_POINTS = 600  # of a survey, to condition a field on


@dataclass(frozen=True, eq=False)
class Setting:
    """All that the study needs to know of its field and its trial."""

    keys: SoilKeys
    variables: Sequence[Variable]  # with the survey's figures in place of the defaults
    survey: SurveyFit | None

    @cached_property
    def surveyed(self) -> dict[str, Surveyed]:
        """The variables that were fitted to the survey, by name."""
        return {found.name: found for found in self.survey.variables} if self.survey else {}

    @cached_property
    def constant(self) -> list[str]:
        """The names of the variables that do not vary."""

        def varies(variable: Variable) -> bool:
            return bool(variable.sd or (variable.gradient and (variable.gradient.x or variable.gradient.y)))

        return [variable.name for variable in self.variables if not varies(variable)]

    @cached_property
    def measured(self) -> list[int]:
        """The places of the covariates among the variables. One that is constant, or follows from others, is none."""
        trends = self.trends(self.plots(max(self.keys.blocks)))
        sds = np.array([[variable.sd] for variable in self.variables])
        sources = np.hstack([trends - trends[:, :1], sds * root(self.correlations)])
        return independent_rows(sources, [i for i, variable in enumerate(self.variables) if variable.measured], 1e-6)

    @cached_property
    def correlations(self) -> Floats:
        """The correlations between the variables: the survey's, or none."""
        correlations = np.eye(len(self.variables))
        if self.survey:
            at = [index for index, variable in enumerate(self.variables) if variable.name in self.surveyed]
            correlations[np.ix_(at, at)] = self.survey.correlations
        return correlations

    @property
    def covariates(self) -> list[str]:
        """The names of the variables that a model uses."""
        return [self.variables[index].name for index in self.measured]

    @cached_property
    def missing(self) -> list[float]:
        """The shares of plots left unsampled, rising."""
        if not self.measured:
            return [0.0]
        if self.keys.missing is not None:
            return sorted(set(self.keys.missing))
        return [share for share in DEFAULT_MISSING if any(self.offers(blocks, share) for blocks in self.keys.blocks)]

    def offers(self, blocks: int, missing: float) -> bool:
        """A small trial goes without the default shares that it cannot krige, or cannot tell apart."""
        if self.keys.missing is not None or not missing:
            return True
        is_distinct = self.sampled(blocks, missing) < self.sampled(blocks, missing - 0.1)
        return is_distinct and not self.unkrigeable(blocks, missing)

    @property
    def block_shape(self) -> tuple[int, int]:
        """A block's rows and columns."""
        shape = self.keys.block_shape
        return (shape.rows, shape.columns) if shape else (len(self.keys.treatments), self.keys.replicates)

    @property
    def plot_size(self) -> tuple[float, float]:
        """The distance between plots, along x and y."""
        return (self.keys.plot_size.x, self.keys.plot_size.y) if self.keys.plot_size else (1.0, 1.0)

    @property
    def centres(self) -> Floats:
        """What random treatment means are drawn around."""
        treatments = len(self.keys.treatments)
        usual = [30, 35, 42, 45] if treatments == 4 else np.linspace(30, 45, treatments)
        return np.array(self.keys.mean_centres or usual, dtype=float)

    def size(self, blocks: int) -> int:
        """The number of plots."""
        return blocks * len(self.keys.treatments) * self.keys.replicates

    def error_df(self, model: str, blocks: int) -> int:
        """A model's error df, with this many blocks."""
        nuisance = (blocks - 1) * ("two_way" in model) + len(self.measured) * ("ancova" in model)
        return self.size(blocks) - len(self.keys.treatments) - nuisance

    def plots(self, blocks: int) -> Floats:
        """The plots' centres (plots, 2)."""
        return plot_centres(blocks, *self.block_shape, self.keys.blocks_across or blocks, self.plot_size)

    def sampled(self, blocks: int, missing: float) -> int:
        """The number of plots that are sampled."""
        return self.size(blocks) - int(missing * self.size(blocks) + 0.5 + 1e-9)

    def unkrigeable(self, blocks: int, missing: float) -> str | None:
        """Why no variogram could be fitted, if none could."""
        plots, left = self.plots(blocks), self.sampled(blocks, missing)
        if left == len(plots):
            return None
        if left < FEWEST_SAMPLED:
            return f"{left} of the {len(plots)} plots are left, and a variogram needs {FEWEST_SAMPLED}"
        bins = bin_of(distances(plots[:1], plots[1:]), CUTOFF * float(np.hypot(*np.ptp(plots, axis=0))))
        if len(set(bins[bins < BINS].tolist())) < 2:
            return "the field is too small for a variogram: it needs two distances within a third of the diagonal"
        return None

    def design(self, blocks: int) -> Design:
        """The design with this many blocks, with its plots' places and its covariates."""
        within = np.ptp(self.trends(self.plots(blocks)).reshape(len(self.variables), blocks, -1), axis=2).any(axis=1)
        varies = [variable.sd or found for variable, found in zip(self.variables, within, strict=True)]
        return replace(
            block_design(self.keys.treatments, blocks, self.keys.replicates),
            models=usual_models(blocks=True, replicated=False),  # a cell's plots are not side by side
            places=plot_centres(blocks, *self.block_shape, self.keys.blocks_across or blocks, (1, 1))[:, ::-1] + 1,
            covariates={self.variables[i].name: "unit" if varies[i] else "block" for i in self.measured},
        )

    @cached_property
    def response(self) -> Response:
        """How the variables act on the response."""
        scales, origins = np.ones(len(self.variables)), np.zeros(len(self.variables))
        for index, variable in enumerate(self.variables):
            if variable.name in self.surveyed:  # its unit is arbitrary, so it is put on the curves' own scale
                scales[index] = PAPER_SD / variable.sd if variable.sd else 0
                origins[index] = PAPER_MEAN - scales[index] * variable.mean
        slopes = np.array([np.nan if variable.slope is None else variable.slope for variable in self.variables])
        return Response(slopes, origins, scales, self.keys.curves.height, self.keys.curves.rate)

    def trends(self, plots: Floats) -> Floats:
        """Each variable's mean on each plot. A gradient pivots on the field's centre."""
        gradients = [(v.gradient.x, v.gradient.y) if v.gradient else (0, 0) for v in self.variables]
        means = np.array([[variable.mean] for variable in self.variables])
        return np.asarray(means + np.array(gradients) @ (plots - plots.mean(axis=0)).T)

    @cached_property
    def field(self) -> Callable[[int], SoilField]:
        """The soil field, by the number of blocks. A large one takes seconds, and its map needs it again."""
        return cache(self._field)

    def _field(self, blocks: int) -> SoilField:
        plots, corner = self.plots(blocks), self.keys.survey and self.keys.survey.corner
        means, roots = self.trends(plots), []
        free_root = cache(lambda model: root(model.correlation(distances(plots, plots))))
        for index, variable in enumerate(self.variables):
            model = Matern(variable.range, variable.smoothness, variable.nugget)
            found = self.surveyed.get(variable.name)
            if not corner or found is None:
                roots.append(free_root(model))
                continue
            targets = plots + np.array([corner.x, corner.y])
            outside = np.maximum(np.maximum(targets.min(axis=0) - found.points, found.points - targets.max(axis=0)), 0)
            shuffled = np.random.default_rng(0).permutation(len(outside))  # so that ties spread over the trial
            near = shuffled[np.argsort(np.hypot(*outside[shuffled].T), kind="stable")[:_NEAREST_POINTS]]
            kriged, covariance = conditioned(model, found.points[near], found.values[near], targets)
            means[index] += kriged - variable.mean
            roots.append(root(covariance))
        return SoilField(means, np.array([variable.sd for variable in self.variables]), roots, root(self.correlations))


def setting_of(keys: SoilKeys) -> Setting:
    """Check the keys, and fit the survey if there is one."""
    _check_lists(keys)
    # A variable that states its own mean, SD and range need not be a column of the survey.
    names = [found.name for found in keys.variables if not {"mean", "sd", "range"} <= found.model_fields_set]
    if keys.survey and keys.plot_size is None:
        fix = "Add, say, 'plot_size: {x: 3, y: 10}', in the survey's unit of distance."
        raise FieldError("With a survey, this key is required.", key="plot_size", fix=fix)
    survey = fit_survey(keys.survey, names) if keys.survey and names else None
    fitted = {found.name: found for found in survey.variables} if survey else {}
    setting = Setting(keys, [_with_fit(variable, fitted.get(variable.name)) for variable in keys.variables], survey)
    _check_layout(setting)
    for blocks in keys.blocks:
        _check_size(setting, blocks)
    return setting


def _with_fit(variable: Variable, found: Surveyed | None) -> Variable:
    if found is None:
        return variable
    figures = {"mean": float(found.values.mean()), "sd": found.sd, "range": found.range, "nugget": found.nugget}
    return variable.model_copy(update={k: v for k, v in figures.items() if k not in variable.model_fields_set})


def _check_lists(keys: SoilKeys) -> None:
    lists = {
        "treatments": (keys.treatments, MOST_TREATMENTS),
        "variables": ([variable.name for variable in keys.variables], MOST_VARIABLES),
        "blocks": (keys.blocks, MOST_LISTED),
        "missing": ([0] if keys.missing is None else keys.missing, MOST_LISTED),
    }
    for key, (items, most) in lists.items():
        if not 1 <= len(items) <= most:
            message = f"There are {len(items):,}, and the limit is 1 to {most}."
            raise FieldError(message, key=key, fix="Change the list.")
        if repeated := [item for index, item in enumerate(items) if item in items[:index]]:
            raise FieldError(f"'{repeated[0]}' is repeated.", key=key, fix="Give each once.")
    if keys.mean_centres is not None and len(keys.mean_centres) != len(keys.treatments):
        message = f"There are {len(keys.treatments)} treatments, but {len(keys.mean_centres)} centres."
        raise FieldError(message, key="mean_centres", fix="Give one per treatment.")
    for key, (low, high) in keys.curves:
        if low > high:
            raise FieldError("The lower limit must come first.", key=("curves", key), fix=f"Write [{high:g}, {low:g}].")


def _check_layout(setting: Setting) -> None:
    keys, (rows, columns) = setting.keys, setting.block_shape
    counts = {"blocks": min(keys.blocks), "replicates": keys.replicates, "blocks_across": keys.blocks_across}
    for (key, count), fewest in zip(counts.items(), (2, 1, 1), strict=True):
        if count is not None and count < fewest:
            raise FieldError(f"This must be at least {fewest}, but is {count}.", key=key, fix="Check the number.")
    if rows * columns != setting.size(1):
        message = f"{rows} rows by {columns} columns is {rows * columns} plots, but a block has {setting.size(1)}."
        raise FieldError(message, key="block_shape", fix="Make rows times columns equal treatments times replicates.")
    if (plots := setting.size(max(keys.blocks))) > MOST_PLOTS:
        message = f"The field has {plots:,} plots, which is over the limit of {MOST_PLOTS:,}."
        raise FieldError(message, key="blocks", fix="Use fewer blocks, treatments or replicates.")


def _check_size(setting: Setting, blocks: int) -> None:
    keys, covariates = setting.keys, len(setting.measured)
    if setting.error_df("two_way_ancova" if keys.two_way_ancova else "ancova", blocks) < 1:
        message = f"With {blocks} blocks, {setting.size(blocks)} plots leave no error df after {covariates} covariates."
        raise FieldError(message, key="blocks", fix="Add blocks or replicates, or measure fewer variables.")
    for share in keys.missing if keys.missing and covariates else []:
        if cause := setting.unkrigeable(blocks, share):
            message = f"With {blocks} blocks and {100 * share:g}% missing, {cause}."
            raise FieldError(message, key="missing", fix="Leave out that share, or use a larger trial.")
    response, lowest = setting.response, setting.trends(setting.plots(blocks)).min(axis=1)
    for index, variable in enumerate(setting.variables):
        low = response.origins[index] + response.scales[index] * (lowest[index] - 4 * variable.sd)
        if variable.slope is None and -low * keys.curves.rate[1] > 20:
            message = f"'{variable.name}' goes so far below 0 that the response curves explode."
            raise FieldError(message, key=("variables", index), fix="Give it a 'slope', or check its mean and sd.")
