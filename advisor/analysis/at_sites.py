"""How the treatments' means differ between sites or years, beyond the one variance that the model gives that."""

from collections.abc import Iterator, Mapping

import numpy as np
from scipy import special

from ..results.analysis import ContrastTest
from ..spec.analysis_request import AnalysisRequest
from ..stats.inference.between_sites import SiteDepartures, own_error
from ..stats.levels import TREATMENT
from ..study.measured.measured_trial import MeasuredTrial
from ..text.statements import Caution, warning
from .fitted_model import FittedModel


def site_departures(main: FittedModel, trial: MeasuredTrial, request: AnalysisRequest) -> list[SiteDepartures]:
    """Those of each column of sites or years, from the `main` model's means.

    A site's own level is part of them, since on the logit scale a higher level is a lower ED50.
    """
    columns = [trial.units.labels[name].codes for name in request.site]
    if not columns or main.unexplained is None or main.response is None:
        return []
    treatments, left = trial.cells.by_unit(TREATMENT), main.unexplained()
    means = np.array([main.result.means[label] for label in trial.design.treatment.labels], dtype=float)
    found = []
    for sites in [codes for codes in columns if codes.any()]:
        levels = np.bincount(sites, main.response - means[treatments] - left) / np.bincount(sites)
        found.append(SiteDepartures.of(left, sites, treatments, levels))
    return found


def about_contrasts_at_sites(
    tests: Mapping[str, ContrastTest], main: FittedModel, trial: MeasuredTrial, request: AnalysisRequest
) -> Iterator[Caution]:
    """Contrasts that are shown against the pooled error, and not against their own variation between sites."""
    shown = {name: one for name, one in tests.items() if one.p_value is not None and one.p_value < request.alpha}
    departures = site_departures(main, trial, request) if shown else []
    for name, test in shown.items() if departures else ():
        weights = np.array([test.coefficients.get(label, 0) for label in trial.design.treatment.labels])
        pooled = main.estimates.contrast(weights)
        if not pooled.value or not pooled.se:
            continue
        if error := own_error(departures, weights, pooled.se, pooled.df, request.alpha):
            p_value = float(special.stdtr(error.df, -abs(pooled.value) / error.se)) * (1 if test.one_sided else 2)
            if p_value >= request.alpha:
                yield warning("contrast_varies_by_site", name=name, count=error.df + 1, p=p_value)
