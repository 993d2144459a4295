"""What a plan whose treatments are a partial factorial must be told, or refused."""

import math
from collections.abc import Iterator, Sequence
from itertools import islice, product

import numpy as np

from ...errors import FieldError, KeyPath
from ...model.aliases import aliases_of, resolution_of
from ...model.partial_factorial import OverTimes, PartialFactorial
from ...model.term import Term
from ...spec.keys import Spec
from ...stats.inference.hypotheses import Alternative
from ...text.statements import Caution, Statement, warning
from .randomised_trial import RandomisedTrial

_MOST_CHAINS, _MOST_NAMED = 4, 4


def check_chosen_terms(spec: Spec, trial: RandomisedTrial, alternative: Alternative | None) -> None:
    """A model with only some of the effects is planned by least squares, and so for one error."""
    if (basis := trial.cells.treatment_basis) is None:
        return
    has_several_levels = any(len(one.shares) > 1 or one.column.in_subsamples for one in trial.covariates)
    beyond: dict[KeyPath, object] = {(key,): getattr(spec, key) and key for key in ("sites", "years", "times")}
    beyond |= {("assume", key): getattr(spec.assume, key) and "a loss" for key in ("loss", "subsample_loss")}
    beyond |= {("curve",): spec.curve and "a curve", ("response", "type"): trial.structure.is_counted and "counts"}
    beyond["design",] = trial.cells.strata and "random blocks"
    beyond["covariates",] = has_several_levels and "a covariate of subsamples, or of several levels"
    for path, what in [(path, what) for path, what in beyond.items() if what]:
        message = f"A model with only some of a factorial's effects cannot be planned with {what}."
        raise FieldError(message, key=path, fix="Plan for all the effects, in two or more replicates.")
    if alternative and (means := alternative.means) is not None:
        left = means - basis @ np.linalg.lstsq(basis, means, rcond=None)[0]
        if np.abs(left).max() > 1e-6 * np.ptp(means):
            message = "These means have an effect that the model leaves out."
            raise FieldError(message, key=("goal", "treatment_means"), fix="Fit it, or give a difference instead.")


def about_the_effects(treatments: Sequence[str]) -> Iterator[Caution]:
    """Those that are mixed up with others, or that cannot be estimated. It is for a plan and a table alike."""
    own = treatments.applied if isinstance(treatments, OverTimes) else treatments
    if not isinstance(own, PartialFactorial):
        return
    if resolution := resolution_of(own):
        yield _about_aliases(resolution, aliases_of(own))
    elif lost := own.not_told_apart:
        yield warning("effects_not_estimable.aliased", names=[*map(_in_words, lost)])
    whole = [_in_words(name) for name in own.lost_df if name not in own.effects]
    yield from [warning("effects_not_estimable.confounded", names=whole)] if whole else []
    partly = [_in_words(name) for name in own.lost_df if name in own.effects]
    yield from [warning("effects_not_estimable.partly", names=partly)] if partly else []
    if not resolution and (missing := _missing(own)):
        yield warning("combinations_missing", names=missing)


def _missing(treatments: PartialFactorial) -> list[str]:
    """The first combinations that are absent, and a count of the rest, as there may be millions."""
    levels, present = treatments.factors.values(), set(treatments)
    count = math.prod(map(len, levels)) - len(treatments.combinations)
    absent = (label for one in product(*levels) if (label := " + ".join(one)) not in present)
    named = [f"'{label}'" for label in islice(absent, _MOST_NAMED)]
    return named + ([f"{count - len(named):,} more"] if count > len(named) else [])


def _in_words(name: str) -> str:
    return " × ".join(Term.named(name))


def _about_aliases(resolution: int, aliases: dict[str, tuple[str, ...]]) -> Caution:
    short = {name: [one for one in rest if len(Term.named(one)) <= 2] for name, rest in aliases.items()}
    chains = [
        Statement("aliases.chain", first=_in_words(name), others=[*map(_in_words, rest)])
        for name, rest in short.items()
        if rest
    ]
    key = "aliased_effects.clear" if resolution > 4 else f"aliased_effects.{max(resolution, 3)}"
    return warning(
        key, resolution=resolution, chains=chains[:_MOST_CHAINS], more=" and so on" * (len(chains) > _MOST_CHAINS)
    )


def terms_assumed(treatments: Sequence[str]) -> Iterator[Statement]:
    """What a model with chosen terms takes for granted."""
    own = treatments.applied if isinstance(treatments, OverTimes) else treatments
    if isinstance(own, PartialFactorial) and own.terms is not None:
        yield Statement("terms.chosen", names=[_in_words(name) for name in own.effects])
