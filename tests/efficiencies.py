"""A book's efficiency factor, from its definition; and the figures to reach. It shares no code with the search."""

import numpy as np
import pandas as pd

# By entries, replicates and block size: the medians of R's blocksdesign 4.9 at its defaults.
BLOCKSDESIGN = {
    (24, 3, 4): 0.73016,
    (30, 3, 5): 0.78555,
    (36, 4, 6): 0.83833,
    (36, 8, 6): 0.85155,
    (50, 2, 5): 0.68394,
    (60, 3, 6): 0.79817,
    (72, 3, 8): 0.85268,
    (100, 3, 10): 0.88000,
    (150, 3, 10): 0.87099,
    (200, 2, 10): 0.82480,
    (300, 3, 15): 0.91097,
    (500, 2, 20): 0.91056,
    (1000, 2, 20): 0.90552,
}
# By rows, columns and replicates: a plain tabu search's, which beats blocksdesign here.
TABU_SEARCH = {(4, 6, 3): 0.6275, (6, 10, 2): 0.6513, (10, 10, 3): 0.7750}


def alpha(entries, replicates, size):
    return {"design": {"type": "alpha", "treatments": entries, "replicates": replicates, "block_size": size}}


def row_column(rows, columns, replicates, **keys):
    shape = {"rows": rows, "columns": columns, "replicates": replicates}
    return {"design": {"type": "row_column", "treatments": rows * columns, **shape, **keys}}


def efficiency_of(book, factors):
    """The harmonic mean of the eigenvalues of the treatments' information matrix, scaled by their replication."""
    outer = book["replicate"].astype(str) if "replicate" in book else ""
    blocks = np.hstack([pd.get_dummies(outer + ":" + book[name].astype(str)).to_numpy(float) for name in factors])
    treatments = pd.factorize(book["treatment"])[0]
    totals = pd.DataFrame(blocks).groupby(treatments).sum().to_numpy() / np.sqrt(np.bincount(treatments))[:, None]
    information = np.eye(len(totals)) - totals @ np.linalg.pinv(blocks.T @ blocks, 1e-10, hermitian=True) @ totals.T
    return 1 / np.mean(1 / np.linalg.eigvalsh(information)[1:])
