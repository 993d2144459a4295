"""Generated trials, as DataFrames."""

import numpy as np
import pandas as pd

COLUMNS = {"response": "y", "treatment": "t", "block": "b"}


def generated(seed, treatments=4, blocks=5, counts=(1, 2, 3), sigma=1, block_sd=1.5, cell_sd=0, slopes=(0.8, 0.5, 0.3)):
    """Each cell's size is drawn from `counts`. There is a covariate at each level, with a variance of 1."""
    rng = np.random.default_rng(seed)
    table = rng.choice(counts, (blocks, treatments))
    table[0] = table[:, 0] = max(counts)  # keeps the design connected
    block, treatment = (np.repeat(index.ravel(), table.ravel()) for index in np.indices(table.shape))

    def draw(level):
        shape, index = {"block": (blocks, block), "cell": (table.shape, (block, treatment)), "unit": (len(block), ...)}[
            level
        ]
        return rng.standard_normal(shape)[index]

    covariates = {"weight": draw("unit"), "rain": draw("block"), "heat": draw("cell")}
    y = 50 + 0.4 * treatment + block_sd * draw("block") + cell_sd * draw("cell") + sigma * draw("unit")
    y += np.array(slopes) @ list(covariates.values())
    labels = {"t": [f"T{n}" for n in treatment], "b": [f"B{n}" for n in block]}
    return pd.DataFrame(labels | covariates | {"y": y})
