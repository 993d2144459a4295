"""A small plugin, as a user would write it in one file."""

import numpy as np

from advisor import Design, DesignSpec, Factor, Labels, Model, check_size, hookimpl


class Square(DesignSpec):
    """A Latin square: each treatment once in every row and column."""

    factor_names = ("row", "column")

    treatments: Labels

    def build(self) -> Design:
        size = len(self.treatments)
        check_size(treatments=size, units=size**2)
        row, column = np.divmod(np.arange(size**2), size)
        numbers = [str(index + 1) for index in range(size)]
        both = ["row", "column"]
        return Design(
            treatment=Factor(self.treatments, (row + column) % size),
            factors={"row": Factor(numbers, row), "column": Factor(numbers, column)},
            counts=np.ones(size**2, dtype=int),
            models=[
                Model(name="one_way", title="the one-way ANOVA"),
                Model(name="rows_and_columns", title="the Latin square ANOVA", factors=both),
                Model(name="square_ancova", title="ANCOVA with rows and columns", factors=both, covariates=True),
            ],
            baseline="rows_and_columns",
        )


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    return {"square": Square}
