"""The size of block that gives the most precise differences.

The two SDs hold only for the blocks that were planned. To carry them to other sizes, the variance within a block of k
plots is taken to follow Smith's (1938) law, k(1 - k^-b)/(k - 1), with the b that gives those two SDs.
"""

import math
from dataclasses import dataclass

import numpy as np

from advisor.plugin_api import Findings, Paragraph, Section, Table

_WORTH_CHANGING = 0.99  # of the LSD


@dataclass(frozen=True)
class Trial:
    """`count` treatments, each with `replicates` plots; in that many complete replicates if it `is_resolvable`."""

    count: int
    replicates: float
    is_resolvable: bool

    @property
    def extent(self) -> float:
        """The plots over which the blocks vary."""
        return self.count if self.is_resolvable else self.count * self.replicates

    def lsd(self, size: float, within: float, between: float) -> float:
        """Up to a constant, for an ideal design. It allows for the variances' being estimated."""
        count, plots = self.count, self.count * self.replicates
        block_df = plots / size - plots / self.extent
        error_df = plots - count - plots / size + 1
        if error_df < 1:
            return math.inf
        affected = min(block_df, count - 1)
        loss, kept = (count / size - 1) / affected if affected else 0, within / (within + size * between)
        information = 1 - loss * (1 - kept)
        # Kackar and Harville's allowance, for a ratio of two mean squares.
        unsure = 2 * loss * (1 - loss) * kept / information**2 * (1 / error_df + 1 / max(block_df, 1))
        variance = within * (1 + affected / (count - 1) * ((1 + unsure) / information - 1))
        return math.sqrt(variance) * (1 + 1.22 / error_df)  # Fisher's expansion of t at 5%


def _smith(size: float, index: float) -> float:
    return size * -math.expm1(-index * math.log(size)) / (size - 1) / index


def _index(size: float, extent: float, ratio: float) -> float:
    """The b at which the variance within `extent` plots is `ratio` times that within `size`."""
    low, high = -8.1, 1.0
    for _ in range(50):
        middle = (low + high) / 2
        low, high = (middle, high) if _smith(extent, middle) / _smith(size, middle) > ratio else (low, middle)
    return low


def block_size_findings(trial: Trial, planned: float, sigma: float, block_sd: float) -> Findings:
    """Each size's LSD, as a share of that with the `planned` size."""
    extent, count = trial.extent, trial.count
    whole = sigma**2 + block_sd**2 * (extent - planned) / (extent - 1)
    index = _index(planned, extent, whole / sigma**2)

    def lsd(size: float) -> float:
        within = whole * _smith(size, index) / _smith(extent, index)
        return trial.lsd(size, within, max(whole - within, 0) * (extent - 1) / max(extent - size, 1e-9))

    means = {size: count / math.ceil(count / size) if trial.is_resolvable else size for size in range(2, count + 1)}
    sizes = {math.ceil(mean): mean for mean in means.values() if mean >= 2}
    shares = {size: share for size, mean in sizes.items() if math.isfinite(share := lsd(mean) / lsd(planned))}
    best, own = min(shares, key=lambda size: (round(shares[size], 6), -size)), math.ceil(planned)
    if shares[best] > _WORTH_CHANGING:
        verdict = f"At these SDs, no other size of block would do noticeably better than {own:,}."
    else:
        blocks = "complete blocks" if best == count else f"blocks of {best:,}"
        verdict = (
            f"At these SDs, and if you can choose, {blocks} would be best, "
            f"with an LSD about {1 - shares[best]:.0%} smaller."
        )
    spread = [min(shares, key=lambda size: abs(size - at)) for at in np.geomspace(3, count, 7)]
    rows = [[f"{size:,}", f"{shares[size]:.1%}"] for size in sorted({*spread, best, own} & shares.keys())]
    lead = (
        "Smaller blocks are more uniform, but fewer treatments meet in them. The variance within blocks of other "
        f"sizes is taken from Smith's law, with the index {index:.2f} that the two SDs imply."
    )
    return Findings(
        summary=[verdict],
        sections=[Section("Size of block", [Paragraph(lead), Table(["Plots in a block", "LSD, against yours"], rows)])],
        data={
            "best_block_size": best,
            "block_sizes": [{"size": size, "relative_lsd": share} for size, share in shares.items()],
        },
    )
