"""The world that a spec describes, by the manual's meaning of each key. It imports nothing of the product's."""

import numpy as np

from world import ENVIRONMENTS, ON_THE_GROUND, SUBSAMPLE, UNIT, Nature

_GUESSED_CORRELATION = 0.5
_LEAST_SD_OF_COUNTS = 0.4


def nature_of(spec, book):
    """A noise that the spec leaves out is there all the same, at the manual's guess: half the SD of a unit's mean."""
    assume, kind = spec["assume"], spec.get("response", {}).get("type", "normal")
    summary = spec.get("response", {}).get("summary")
    kind = "time" if summary == "t50" else kind
    subsamples = spec.get("subsamples", {"count": 1, "name": None})
    sds = {UNIT: assume.get("sigma", 0), SUBSAMPLE: assume.get("subsample_sd", 0)}
    for key in assume.keys() - {"subsample_sd"}:
        if key.endswith("_sd"):
            sds[_grouping(key.removesuffix("_sd"), spec, book)] = assume[key]
    of_a_mean = (sds[UNIT] ** 2 + sds[SUBSAMPLE] ** 2 / subsamples["count"]) ** 0.5
    if kind not in ("normal", "time"):
        of_a_mean = max(of_a_mean, _LEAST_SD_OF_COUNTS)
    other_sd = float(f"{of_a_mean / 2:.2g}")
    if spec["design"]["type"] == "row_column":  # the book shows these only as places in the field
        sds = {"replicate row": other_sd, "replicate column": other_sd} | sds
    correlations = _correlations(spec)
    is_of_the_summary = summary in ("final", "t50") or spec.get("response", {}).get("cumulative")
    if is_of_the_summary:  # so the SDs hold all that there is, and nothing drifts besides
        on_the_ground = [name for name in ON_THE_GROUND if name in book]
        sds |= {f"{name} time": 0 for name in (*on_the_ground, *sds) if name not in (UNIT, SUBSAMPLE)}
    if kind == "time":
        correlations = np.ones_like(correlations)
    return Nature(
        sds=dict(sorted(sds.items())),
        other_sd=other_sd,
        factors=_factors(book),
        subsample=subsamples["name"],
        correlations=correlations,
        covariates={one["name"]: _explained(one, spec, book, sds, other_sd) for one in spec.get("covariates", ())},
        kind=kind,
        shares=tuple(assume.get("shares") or assume.get("course", ())),
        is_cumulative=bool(spec.get("response", {}).get("cumulative")),
        loss=assume.get("loss", 0),
        subsample_loss=assume.get("subsample_loss", 0),
        wander=assume.get("drift_correlation", 0),
    )


def _factors(book):
    """A factorial's columns follow that of the treatments."""
    after = list(book.columns)[list(book.columns).index("treatment") + 1 :]
    return tuple(after[: book["treatment"].iloc[0].count(" + ") + 1]) if " + " in book["treatment"].iloc[0] else ()


def _grouping(level, spec, book):
    """The world's name for a level, or for a key of `assume` without its _sd."""
    named = {
        "cell": "block treatment",
        "cell_time": "block treatment time",
        "unit": UNIT,
        "subsample": SUBSAMPLE,
        spec.get("unit_name"): UNIT,
        spec.get("subsamples", {}).get("name"): SUBSAMPLE,
    }
    if level in named:
        return named[level]
    if level.endswith("_time"):
        return f"{_grouping(level.removesuffix('_time'), spec, book)} time"
    if level in ("row", "column") and spec["design"]["type"] == "row_column":
        return f"replicate {level}"
    if level == "incomplete_block" and spec["design"]["type"] == "layout":
        return level
    if level.startswith("site_") and "site" not in book:  # with years alone, the key for sites serves
        level = level.replace("site", "year", 1)
    return level.replace("_", " ") if level.startswith(ENVIRONMENTS) else level


def _correlations(spec):
    times, assume = spec.get("times", 1), spec["assume"]
    times = np.arange(times) if isinstance(times, int) else np.array(times)
    if len(times) == 1:
        return np.ones((1, 1))
    gaps = np.abs(np.subtract.outer(times, times)) / np.median(np.diff(times))
    lasting = assume.get("lasting_correlation", 0)
    neighbours = assume.get("time_correlation", lasting + (1 - lasting) * _GUESSED_CORRELATION)
    return lasting + (1 - lasting) * ((neighbours - lasting) / (1 - lasting)) ** gaps


def _explained(covariate, spec, book, sds, other_sd):
    """With times, the share of a unit or a subsample is of what its values have in common."""
    shares = covariate["explains"]
    shares = shares if isinstance(shares, dict) else {covariate.get("level", "unit"): shares}
    in_common = 1 / np.linalg.inv(_correlations(spec)).sum()
    found = {}
    for level, share in shares.items():
        grouping = _grouping(level, spec, book)
        variance = sds.get(grouping, other_sd) ** 2
        found[grouping] = share * variance * (in_common if grouping in (UNIT, SUBSAMPLE) else 1)
    return found
