"""A unit's own noise, and how it divides between the unit and its subsamples."""

from ...errors import FieldError
from ...spec.keys import Assume
from ...stats.levels import SUBSAMPLE, UNIT
from ...text.nouns import plural
from ..design.structure import Structure


def variances_of_a_unit(sigma: float | None, assume: Assume, structure: Structure) -> dict[str, float]:
    """That between units, and that between any subsamples. It is empty if the spec gives neither."""
    if structure.subsamples:
        return _of_subsamples(sigma, assume, structure)
    return {} if sigma is None else {UNIT: sigma**2}


def with_subsamples_alike(assume: Assume, structure: Structure) -> Assume:
    """The noise, with no SD between any subsamples unless it gives one. That is for a sigma of whole units."""
    return assume.model_copy(update={"subsample_sd": assume.subsample_sd or 0.0}) if structure.subsamples else assume


def _of_subsamples(sigma: float | None, assume: Assume, structure: Structure) -> dict[str, float]:
    """Any two of sigma, subsample_sd and icc give both variances."""
    within, icc, first = assume.subsample_sd, assume.icc, "cv" if assume.cv else "sigma"
    given = [key for key, value in {first: sigma, "subsample_sd": within, "icc": icc}.items() if value is not None]
    if len(given) == 1:
        raise _unclear(given[0], structure)
    if not given:
        return {}
    if sigma is None and within and icc is not None and icc < 1:
        sigma = within * (icc / (1 - icc)) ** 0.5
    elif within is None and sigma is not None and icc:
        within = sigma * ((1 - icc) / icc) ** 0.5
    if sigma is None or within is None:
        raise FieldError("With this icc, the other SD cannot be worked out.", key="icc", fix="Give both SDs instead.")
    implied = sigma**2 / (sigma**2 + within**2)
    if icc is not None and abs(icc - implied) > 0.006:
        message = f"The two SDs give an icc of {implied:.3g}, not {icc:g}."
        raise FieldError(message, key="icc", fix="Give only two of sigma, subsample_sd and icc.")
    return {SUBSAMPLE: within**2, UNIT: sigma**2}


def _unclear(key: str, structure: Structure) -> FieldError:
    unit, units, parts = structure.unit_name, plural(structure.unit_name), plural(structure.subsample_name)
    both = (
        f"Give two of: sigma (between {units}, apart from their {parts}), subsample_sd (between {parts} of one {unit})"
    )
    both += f" and icc (the share of the variance that lies between {units}: often 0.05 to 0.3)."
    if key not in ("sigma", "cv"):
        return FieldError(f"This alone does not say how much {units} differ.", key=key, fix=both)
    message = f"Which SD is this: that between {units}' means, or that between the {parts} of one {unit}?"
    fix = f"{both} If yours is between the means of {units} like these, add 'subsample_sd: 0'."
    return FieldError(message, key=key, fix=fix)
