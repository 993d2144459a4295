"""R code that fits a study's curve to the means that emmeans gives."""

from collections.abc import Iterator

from ...study.planned_trial import Study


def curve_in_r(study: Study) -> Iterator[str]:
    """By generalised least squares, where there is one series of doses on the response's own scale."""
    if (guess := study.questions.curve) is None:
        return
    curve, (series, *others) = guess.estimand.curve, guess.series
    if others or study.natural.has_link or study.structure.times:
        yield "# Take the curve from 'advisor analyze'."
        return
    start = dict(zip(("start", "change", curve.landmark, "slope"), guess.parameters, strict=True))
    start = {name: value for name, value in start.items() if name != "slope" or curve.has_slope}
    yield f"# The {curve.title} curve. Take its interval from 'advisor analyze'."
    yield f"at <- c({', '.join(str(one + 1) for one in series.treatments.tolist())})"
    yield f"dose <- c({', '.join(f'{one:.10g}' for one in series.doses)})"
    yield "found <- summary(means)$emmean[at]"
    yield "whiten <- solve(t(chol(vcov(means)[at, at])))"
    yield f"shape <- function(u{', slope' * curve.has_slope}) {curve.in_r}"
    yield (
        "curve <- nls(~ whiten %*% (found - start - change * shape(dose / "
        f"{curve.landmark}{', slope' * curve.has_slope})),"
    )
    yield f"  start = list({', '.join(f'{name} = {value:.6g}' for name, value in start.items())}))"
    yield "coef(curve)"
