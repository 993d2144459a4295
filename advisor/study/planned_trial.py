"""A planned experiment, with every name resolved and every default filled in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..contract.design import Design, DesignSpec
from ..registry import Registry
from ..spec.keys import Spec
from ..spec.yaml_parsing import SpecDocument
from ..stats.arrays import Floats
from ..stats.inference.hypotheses import Alternative
from ..stats.levels import OF_A_UNIT, SUBSAMPLE, TIME, TREATMENT, UNIT
from ..stats.structure.orthogonality import is_nested
from ..tables.noting import TableNotes
from ..text.statements import Caution, warning
from .design.own_sizes import OWN_SIZES
from .design.partial_factorials import about_the_effects
from .design.randomised_trial import RandomisedTrial, is_crossed, is_together, shares_noise
from .design.times import correlations_over, time_steps
from .goals.goal import Questions
from .material.balancing import cost_of_imbalance
from .material.formed_blocks import about_blocks, block_sizes
from .material.units_at_hand import UnitsAtHand
from .noise.assumed_noise import Guess, sd_key
from .noise.carried_pilot import CarriedPilot
from .noise.losses import Losses
from .noise.natural_scale import NaturalScale
from .noise.of_a_summary import mean_of_the_summary

_NOTABLE_IMBALANCE, _CONFOUNDED = 0.1, 10  # added to the variance of a difference, as a share of it


class BuiltDesign(NamedTuple):
    """What a design type made of the keys under `design`."""

    keys: DesignSpec
    design: Design
    defaults: dict[str, object]  # of the keys that the spec left out


@dataclass(frozen=True, eq=False)
class Study(RandomisedTrial):
    """A trial before it is run: with the noise assumed, the goal, the costs and the units at hand."""

    spec: Spec
    keys: DesignSpec
    design_defaults: Mapping[str, object]  # the design's keys that the spec left out
    variances: Mapping[str, float] | None  # by level, for the SDs that are given or guessed; None without sigma
    control: int
    questions: Questions
    questions_on_means: Questions  # those that a model of each unit's mean over the times can answer
    cost_keys: Mapping[str, float]  # the costs of factors, and the limits of sizes
    registry: Registry
    document: SpecDocument  # to place later errors in the file
    natural: NaturalScale  # the response's own scale; the `spec` here is on that of the analysis
    guesses: Sequence[Guess] = ()  # the noise that the structure implies, and that the spec leaves out
    at_hand: UnitsAtHand | None = None
    within_blocks: Mapping[str, float] = field(default_factory=dict)  # what formed blocks leave of each covariate
    pilot: CarriedPilot | None = None
    from_pilot: Sequence[str] = ()  # the keys of `assume` that it filled in
    table_notes: TableNotes = field(default_factory=TableNotes)
    as_assumed: "Study | None" = None  # the study that this one is a case of, with other values of some noises
    built: BuiltDesign | None = None  # so that a like spec need not search for its design again
    responses: Mapping[str, "Study"] = field(default_factory=dict)  # where the spec lists several; this is the first's
    size_prefix: str = ""  # of its column of totals or exposures, where the book has several responses
    beside_others: Sequence[Caution] = ()  # about what it shares with those

    @property
    def mean(self) -> float | None:
        """The mean that is expected of what is analysed, as a user reads it."""
        if self.natural.has_link:
            return self.natural.mean and float(self.natural.family.shown(self.natural.mean))
        return mean_of_the_summary(self.spec.assume, self.structure)

    @property
    def may_be_counted_again(self) -> bool:
        """Whether the figures take the individuals to be new at each time, though the spec does not say that."""
        return bool(self.structure.times) and self.structure.is_counted and self.spec.response.cumulative is None

    @property
    def alternative(self) -> Alternative | None:
        """What the goal is to detect, if it names anything."""
        return self.questions.alternative

    @property
    def control_label(self) -> str:
        """What the goal's comparisons are with: a treatment, or a level of one factor."""
        factor = self.questions.one_factor
        return factor.control if factor else self.design.treatment.labels[self.control]

    @property
    def has_goal(self) -> bool:
        """Whether there is something to size the trial for."""
        return self.alternative is not None or self.questions.half_width is not None

    @property
    def target(self) -> float:
        """What an analysis must attain: the goal's power, or 1 for the half-width wanted over that expected."""
        return self.spec.goal.power if self.questions.half_width is None else 1.0

    @property
    def loading_warnings(self) -> list[Caution]:
        """The plugins that could not be loaded, and what is doubtful in the design, its tables and their blocks."""
        problems = [Caution("plugin_problem", problem) for problem in self.registry.problems]
        problems += [*(Caution(*pair) for pair in self.base.cautions), *about_the_effects(self.design.treatment.labels)]
        if self.cost_of_imbalance > _NOTABLE_IMBALANCE:
            key = "poor_balance" if self.cost_of_imbalance < _CONFOUNDED else "poor_balance.confounded"
            problems.append(warning(key, names=self.fitted_for_balance[0], share=self.cost_of_imbalance))
        return [*problems, *self.table_notes.warnings, *(about_blocks(self.at_hand, self) if self.at_hand else ())]

    @property
    def keeps_cells_together(self) -> bool:
        """Whether a cell's units are adjacent, and randomised as one."""
        return self.on_cell_means and is_together(self.spec.plan, self.covariates, self.has_cell_noise)

    @property
    def has_blocks_at_most(self) -> bool:
        """Whether the design has one factor or none, and no random term."""
        return len(self.design.factors) <= 1 and not self.cells.strata

    @property
    def may_have_periods(self) -> bool:
        """Whether its rows or columns could be periods in time, which its design makes no allowance for."""
        return is_crossed(self.base) and self.base.places is None and self.base.previous is None

    @property
    def has_cell_noise(self) -> bool:
        """Whether the units of a cell are assumed to share noise."""
        return shares_noise(self.variances)

    @cached_property
    def compared_variances(self) -> Mapping[str, float]:
        """The variances at which the design's models are compared with each other."""
        left_out = {guess.level for guess in self.guesses if not guess.is_in_comparison}
        return {level: variance for level, variance in (self.variances or {}).items() if level not in left_out}

    @property
    def safe_covariates(self) -> list[int]:
        """Those that the treatments cannot change, the cheapest first."""
        return [index for index in self.preferred_order if not self.covariates[index].is_affected]

    @cached_property
    def baselines_of_a_change(self) -> list[int]:
        """The units' own starting values, where a change or a slope is analysed. Their worth is in the correlations."""
        own = [at for at, one in enumerate(self.covariates) if one.is_baseline and one.level in OF_A_UNIT]
        return own if self.structure.cancels_what_lasts else []

    @property
    def linked_baselines(self) -> list[str]:
        """The covariates that are the response itself, where that is taken to a link's scale as they must be too."""
        is_linked = self.structure.family.baseline_offset is not None
        return [one.name for one in self.covariates if one.is_baseline and is_linked]

    @property
    def losses(self) -> Losses:
        """What the trial is expected to lose."""
        return Losses(self.spec.assume.loss or 0, self.spec.assume.subsample_loss or 0)

    @property
    def differs_as_run(self) -> bool:
        """Whether the recommendation allows for more than the comparison of models does.

        That is for lost units, for which treatment meets which place, and for how each factor's effect varies by site.
        """
        has_more_noise = self.compared_variances.keys() != (self.variances or {}).keys()
        return bool(self.losses) or self.shuffled is not self or has_more_noise

    @cached_property
    def telling_guesses(self) -> list[Guess]:
        """The guesses that the report warns of, and tries other values of. The others do not bear on the goal."""
        if all(guess.term is None for guess in self.guesses):
            return list(self.guesses)
        planned = self.planned_model(self.randomised(()).terms)
        aims = [self.questions.comparisons[name].contrasts for name in self.questions.aims]
        effects = [
            effect
            for effect, own in planned.contrasts.items()
            if (any(np.abs(own.T @ aim).max() > 1e-9 for aim in aims) if aims else TIME not in effect)
        ]
        lies_within = planned.model.layout.lies_within
        return [one for one in self.guesses if one.term is None or any(lies_within(one.term, e) for e in effects)]

    @property
    def sizes_of_unknown_worth(self) -> list[str]:
        """The subsamples, or the individuals that are counted, if sigma is for units that have just so many."""
        if self.structure.is_counted or self.structure.chance_of_summary:
            return []
        return ["out_of"] if (self.variances or {}).get(SUBSAMPLE) else ["subsamples", "out_of"]

    @property
    def unpriced_sizes(self) -> list[str]:
        """The sites, years, subsamples and totals that have no cost. More would always win, so they stay as planned."""
        own = [name for name in self.design.sizes if name not in self.base.sizes]
        return [name for name in own if OWN_SIZES[name].priced_as not in self.cost_keys]

    @property
    def unstated(self) -> list[str]:
        """The usual model's factors whose SD the spec itself does not give."""
        given = self.variances or {}
        return [name for name in self.baseline.terms.fixed if name not in given or sd_key(name) in self.from_pilot]

    @property
    def blocks_formed_on(self) -> tuple[str, ...]:
        """The columns of the units at hand that their blocks go by."""
        has_blocks = self.at_hand and len(block_sizes(self.base)) > 1
        return (*self.at_hand.block_within, *self.at_hand.block_on) if self.at_hand and has_blocks else ()

    @property
    def balanced_in(self) -> list[str]:
        """The columns of the units at hand in which the randomisation makes the treatments even."""
        return self.at_hand.balanced_in if self.at_hand else []

    @property
    def fitted_for_balance(self) -> tuple[list[str], list[str]]:
        """Those of them that the analysis fits: the classes, and the quantities."""
        if self.at_hand is None or not self.cells.evened.dfs:
            return [], []
        return list(self.at_hand.balance or ()), list(self.at_hand.block_on)

    @cached_property
    def cost_of_imbalance(self) -> float:
        """The share that fitting them adds to the variance of a difference, as no balance is perfect."""
        return cost_of_imbalance(self.at_hand, self) if self.at_hand and self.cells.evened.dfs else 0.0

    @cached_property
    def correlations(self) -> Floats:
        """Among a unit's values at the times (k, k)."""
        assume, steps = self.spec.assume, time_steps(self.structure.noisy_times)
        return correlations_over(steps, assume.time_correlation or 0, assume.lasting_correlation or 0)

    @cached_property
    def drift_correlations(self) -> Floats:
        """Among a grouping's drifts at the times (k, k)."""
        return correlations_over(time_steps(self.structure.noisy_times), self.spec.assume.drift_correlation or 0, 0)

    def applied_to(self, stratum: str) -> list[str]:
        """A factorial's factors that have one level in each class of a stratum."""
        factors = self.design.factorial.factors if self.design.factorial else {}
        shape, codes = [len(levels) for levels in factors.values()], self.cells.factors
        levels = np.unravel_index(codes[TREATMENT], shape, order="F") if factors else ()
        return [name for name, own in zip(factors, levels, strict=True) if is_nested(codes[stratum], own)]

    def assuming(self, guess: Guess, value: float) -> "Study":
        """The study with another value in place of a guess."""
        if guess.level is not None:
            return self.with_variances({guess.level: value**2})
        assume = self.spec.assume.model_copy(update={guess.key: value})
        found = replace(self, spec=self.spec.model_copy(update={"assume": assume}), as_assumed=self.as_assumed or self)
        if (
            assume.published and self.variances
        ):  # its figure is of a unit's mean over the times, whatever their correlation
            return found.with_variances(
                {UNIT: self.variances[UNIT] * self.correlations.mean() / found.correlations.mean()}
            )
        return found

    def with_variances(self, variances: Mapping[str, float]) -> "Study":
        """The study with other variances at some levels."""
        return replace(self, variances={**(self.variances or {}), **variances}, as_assumed=self.as_assumed or self)

    @cached_property
    def powerless(self) -> set[int]:
        """The covariates whose values are too coarse to explain any noise at their level."""
        return self.too_coarse(self.spaces)

    @cached_property
    def powerless_on_means(self) -> set[int]:
        """The covariates that are powerless in a model of cell means."""
        return self.powerless | self.too_coarse(self.spaces.of_cell_means)
