"""What each simulated trial scores under a model. A trial's last three axes are block, treatment and replicate."""

from dataclasses import dataclass

import numpy as np

from advisor.plugin_api import fit_trials

from .gaussian_fields import Floats

SCORES = (
    *("mse", "mse_squared", "aic", "bic", "correct", "false_positive", "differs", "detected", "rmse_y", "mae_y"),
    *("squared_error", "absolute_error", "covered", "reported_variance", "squared_half_width", "discrepancy"),
)


@dataclass(frozen=True, eq=False)
class Trials:
    """Randomised trials. A plot's response is its soil's effect, plus its error, plus its treatment's mean."""

    soil: Floats  # (trials, B, T, m)
    errors: Floats  # likewise
    means: Floats  # (trials, T)


def scores(trials: Trials, covariates: Floats, blocks: bool, alpha: float) -> Floats:
    """The SCORES (variants, trials, scores), for each variant of the covariates (variants, trials, p, B, T, m)."""
    count, (block, treatment, _) = len(trials.soil), np.indices(trials.soil.shape[1:]).reshape(3, -1)
    n, soil = len(block), trials.soil.reshape(count, -1)
    # Treatment effects lie in the model, so the fit of the rest serves for any treatment means.
    covariates = covariates.reshape(*covariates.shape[:3], n)
    fits = fit_trials(soil + trials.errors.reshape(count, n), covariates, treatment, [block] if blocks else [])
    (critical_f, critical_t), (aic, bic) = fits.critical_values(alpha), fits.aic_and_bic()
    false_positive, rejected = fits.f(np.stack([0 * trials.means, trials.means])[:, None]) > critical_f
    (wrong, variances), differs = fits.differences(), np.broadcast_to(np.ptp(trials.means, axis=1) > 0, aic.shape)
    found = {
        "mse": fits.mse,
        "mse_squared": fits.mse**2,
        "aic": aic,
        "bic": bic,
        "correct": rejected == differs,
        "false_positive": false_positive,
        "differs": differs,
        "detected": rejected & differs,
        "rmse_y": np.sqrt(fits.sse / n),
        "mae_y": np.abs(fits.residuals).mean(axis=-1),
        "squared_error": np.mean(wrong**2, axis=-1),
        "absolute_error": np.abs(wrong).mean(axis=-1),
        "covered": np.mean(wrong**2 <= critical_t[..., None] ** 2 * variances, axis=-1),
        "reported_variance": variances.mean(axis=-1),
        "squared_half_width": critical_t**2 * variances.mean(axis=-1),
        "discrepancy": fits.refit(soil).sse / n,
    }
    return np.stack([found[name] for name in SCORES], axis=-1)
