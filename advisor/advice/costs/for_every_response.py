"""The trials of a cost search in which every response must reach its own goal."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import islice, product

from ...results.costs import CostOption
from ...spec.planning import Costs
from ...stats.least_squares.rejection_rates.draws import FINE, Effort
from ...stats.monte_carlo import Figure
from ...study.planned_trial import Study
from ...study.resizing import Resizer
from .costed_trials import Option, Options

_MOST_SUBSETS, _MOST_UNIONS = 64, 20_000


class JointOptions(Options):
    """A trial attains what its weakest response does. A covariate is paid for once, and fitted where it is of use.

    `priced` is the study that has the costs. What a response attains is put on the scale of that one's target.
    """

    def __init__(self, studies: Mapping[str, Study], priced: Study, costs: Costs) -> None:
        super().__init__(priced, costs, Resizer(priced))
        self.each = {
            name: Options(replace(one, cost_keys=priced.cost_keys), costs, Resizer(one))
            for name, one in studies.items()
        }

        def applies(axis: str, study: Study) -> bool:
            return axis != "out_of" or study.spec.response.name == priced.spec.response.name

        self.axes = [
            axis
            for axis in self.axes
            if not any(axis.name in one.sizes_of_unknown_worth for one in studies.values() if applies(axis.name, one))
        ]
        for own in self.each.values():
            own.axes = [axis for axis in self.axes if applies(axis.name, own.study)]
        combinations = islice(product(*(own.subsets for own in self.each.values())), _MOST_UNIONS)
        unions = list(dict.fromkeys(tuple(sorted(set().union(*some))) for some in combinations))
        self.subsets = unions[:_MOST_SUBSETS]
        self.every_subset = len(unions) <= _MOST_SUBSETS and all(own.every_subset for own in self.each.values())

    def _own(self, option: Option, own: Options) -> Option:
        """The trial as one response has it: with its own sizes, and those of the covariates that can help it."""
        counts = dict(zip((axis.name for axis in self.axes), option.counts, strict=True))
        useful = set().union(*own.subsets)
        return Option(tuple(counts[axis.name] for axis in own.axes), tuple(i for i in option.columns if i in useful))

    def _scale(self, own: Options) -> float:
        return self.study.target / own.study.target

    def _attained(self, option: Option, effort: Effort) -> Figure:
        figures = [(own.attained(self._own(option, own), effort), self._scale(own)) for own in self.each.values()]
        weakest, scale = min(figures, key=lambda pair: pair[0].value * pair[1])
        errors = [figure.error * own for figure, own in figures if figure.error is not None]
        return Figure(weakest.value * scale, max(errors, default=None))

    def _bound(self, option: Option) -> float:
        return min(own.bound(self._own(option, own)) * self._scale(own) for own in self.each.values())

    def row(self, option: Option) -> CostOption:
        """The trial as the report gives it: with the figures of its weakest response, and every one's power."""
        rows = {name: own.row(self._own(option, own)) for name, own in self.each.items()}
        shares = {
            name: own.attained(self._own(option, own), FINE).value * self._scale(own) for name, own in self.each.items()
        }
        counts = zip(self.axes, option.counts, strict=True)
        return replace(
            rows[min(shares, key=shares.__getitem__)],
            sizes={axis.name: self._rounded(axis.name, count) for axis, count in counts},
            covariates=self.study.names(option.columns),
            cost=self.cost(option),
            powers={name: row.power for name, row in rows.items()},
        )
