"""Trials of each kind with no treatment effect: each function gives a table, and the roles of its columns."""

import numpy as np
import openpyxl
import pandas as pd


def grid(**sizes):
    """Every combination, with the first column changing fastest."""
    return pd.DataFrame(
        dict(zip(reversed(sizes), np.indices([*sizes.values()][::-1]).reshape(len(sizes), -1), strict=True))
    )


def noise(rng, table, *columns):
    classes = table.groupby(list(columns)).ngroup().to_numpy()
    return rng.normal(size=classes.max() + 1)[classes]


def finished(rng, table, *terms, lost=0):
    y = 50 + rng.normal(size=len(table)) + sum(noise(rng, table, *term.split()) for term in terms)
    return table.assign(y=y).drop(rng.choice(len(table), lost, replace=False))


def shuffled(rng, count, times):
    return np.concatenate([rng.permutation(count) for _ in range(times)])


def times(rng):
    table = finished(rng, grid(week=5, animal=8, diet=2), "diet animal", lost=0)
    lags = np.abs(np.subtract.outer(np.arange(5), np.arange(5)))
    errors = rng.normal(size=(16, 5)) @ np.linalg.cholesky(0.6**lags).T
    table["y"] = 50 + noise(rng, table, "diet", "animal") + errors.ravel()
    return table.drop(rng.choice(80, 4, replace=False)), {"treatment": "diet", "unit": "animal", "time": "week"}


def spatial(rng):
    table = grid(row=8, col=8).assign(t=rng.permutation(np.arange(64) % 8))
    root = np.linalg.cholesky(0.7 ** np.abs(np.subtract.outer(np.arange(8), np.arange(8))))
    table["y"] = 50 + (root @ rng.normal(size=(8, 8)) @ root.T).ravel() + rng.normal(0, 0.5, 64)
    return table, {"treatment": "t", "row": "row", "column": "col", "model": "spatial"}


KINDS = {
    "pens": lambda rng: (
        finished(rng, grid(pig=4, pen=4, diet=3), "diet pen", lost=6),
        {"treatment": "diet", "unit": "pen"},
    ),
    "split plot": lambda rng: (
        finished(rng, grid(B=3, A=3, block=4), "block", "block A"),
        {"treatment": ["A", "B"], "block": "block", "whole_plot": "A"},
    ),
    "strip plot": lambda rng: (
        finished(rng, grid(B=3, A=3, block=5), "block A", "block B", lost=3),
        {"treatment": ["A", "B"], "block": "block", "random": ["block:A", "block:B"]},
    ),
    "alpha": lambda rng: (
        finished(rng, grid(plot=4, block=4, rep=3).assign(t=shuffled(rng, 16, 3)), "rep block", lost=2),
        {"treatment": "t", "block": "rep", "incomplete_block": "block"},
    ),
    "latin square": lambda rng: (
        finished(rng, grid(row=5, col=5).assign(t=lambda d: (d.row + d.col) % 5), "row", "col"),
        {"treatment": "t", "row": "row", "column": "col"},
    ),
    "sites": lambda rng: (
        finished(rng, grid(t=5, rep=2, site=4), "site", "site t", lost=3),
        {"treatment": "t", "site": "site", "block": "rep"},
    ),
    "times": times,
    "spatial": spatial,
}


def fill_in(path, measured=True, by_whole_plot=()):
    """Put numbers in a field book's empty cells; unless `measured`, only in the response's."""
    book, rng = openpyxl.load_workbook(path), np.random.default_rng(1)
    header, *rows = book["Field book"].rows
    for row in ({name.value: cell for name, cell in zip(header, row, strict=True)} for row in rows):
        for name in [name for name, cell in row.items() if cell.value is None and (measured or name == list(row)[-2])]:
            row[name].value = np.sin(int(row["whole_plot"].value)) if name in by_whole_plot else rng.normal(50, 5)
    book.save(path)
    return path
