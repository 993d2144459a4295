"""Upper bounds on the efficiency factor.

Each canonical efficiency factor e loses 1 - e. The losses' sum L is fixed by the sizes, and their sum of squares Q is
least when treatments, and blocks, meet as evenly as whole numbers allow. By Cauchy and Schwarz's inequality,
Σ(1/e - 1) is at least L²/(L - Q), which is Tjur's (1990) bound.
"""


def _bound(count: int, loss: float, squares: float) -> float:
    return (count - 1) / (count - 1 + loss**2 / (loss - squares)) if loss else 1.0


def _unevenness(total: int, places: int) -> float:
    """The least sum of squares about their mean of so many whole numbers with this total."""
    return total % places * (1 - total % places / places)


def _from_treatments(count: int, replicates: int, size: int) -> float:
    """The least Q, from how often each treatment must meet the others."""
    loss = count / size - 1
    return loss**2 / (count - 1) + count * _unevenness(replicates * (size - 1), count - 1) / (replicates * size) ** 2


def resolvable_bound(count: int, replicates: int, blocks: int) -> float:
    """With `blocks` in each replicate."""
    loss, (size, over) = blocks - 1, divmod(count, blocks)
    excess = (1 - 1 / replicates) * blocks * _unevenness(size, blocks) / size**2
    if over:  # of two sizes, the larger gives a bound for both
        excess = (1 - 1 / replicates) * max(count / (size + 1) ** 2 - 1, 0)
    if replicates == 2:  # the losses then lie in pairs about one half
        return (count - 1) / (count - 1 + loss / (0.25 - excess / (2 * loss)) - 2 * loss)
    least = loss**2 / (count - 1) if over else _from_treatments(count, replicates, size)
    return _bound(count, loss, max(loss / replicates + excess, least))


def row_column_bound(rows: int, columns: int, replicates: int) -> float:
    """With `rows` and `columns` in each replicate."""
    count, loss = rows * columns, rows + columns - 2
    return _bound(count, loss, loss**2 / min(count - 1, replicates * loss))


def block_bound(count: int, blocks: int, size: int) -> float:
    """For blocks of one size, which need not form replicates."""
    loss, (replicates, over) = count / size - 1, divmod(blocks * size, count)
    squares = loss**2 / min(count - 1, blocks - 1)
    if not over:
        of_blocks = blocks * _unevenness(size * (replicates - 1), blocks - 1) / (replicates * size) ** 2
        squares = max(loss**2 / (blocks - 1) + of_blocks, _from_treatments(count, replicates, size))
    return _bound(count, loss, squares)
