"""The R code that leaves one row for each unit, with a summary of its times."""

from collections.abc import Iterator, Sequence

from ...study.design.planned_summary import PlannedSummary
from .r_reading import call

# Of a unit's values y, at the times `days`.
_EVENT_TIMES = {
    "t50": [
        "  share <- c(0, y / y[length(y)])",
        "  at <- c(min(days[1], 0), days)",
        "  i <- which(share >= 0.5)[1]",
        "  at[i - 1] + (0.5 - share[i - 1]) / diff(share)[i - 1] * diff(at)[i - 1]",
    ],
    "mean_time": ["  sum(diff(c(0, y)) * days) / y[length(y)]"],
}


def last_time_in_r(time: str) -> Iterator[str]:
    """For the summary final. `time` is that column's name in R."""
    yield "# Only the last time is analysed."
    yield f"trial <- trial[as.integer(trial${time}) == nlevels(trial${time}), ]"


def summary_in_r(summary: PlannedSummary, y: str, time: str, unit: Sequence[str]) -> Iterator[str]:
    """For any other. `trial` must have one row for each unit at each time, and `unit` are the columns that name it."""
    yield f"# Each unit gives one value: {summary.rule.description}."
    yield from call("days <- c(", [f"{one:.10g}" for one in summary.places])
    weights = summary.rule.weights(summary.places)
    if weights is not None:
        yield from call("weights <- c(", [f"{one:.10g}" for one in weights])
    yield "summarised <- function(y) {"
    yield from _EVENT_TIMES[summary.rule.name] if weights is None else ["  sum(weights * y)"]
    yield "}"
    yield f"units <- split(trial, trial[c({', '.join(map(_quoted, unit))})], drop = TRUE)"
    yield "trial <- do.call(rbind, lapply(units, function(one) {"
    yield f"  known <- !is.na(one${y})"
    yield f"  at <- days[as.integer(one${time})][known]"
    yield "  # A gap is bridged by a straight line."
    yield f"  course <- if (sum(known) > 1) approx(at, one${y}[known], days)$y else NA"
    yield f"  one${y} <- if (anyNA(course)) NA else summarised(course)"
    yield "  one[1, ]"
    yield "}))"


def _quoted(name: str) -> str:
    return f'"{name}"'
