"""The grid's books, stripped to their bare columns under meaningless names."""

import numpy as np
import pandas as pd

from advisor import plan
from advisor.analysis.steps import measured, table_to_analyse
from advisor.fieldbook.planned_roles import planned_roles
from advisor.spec.analysis_request import AnalysisRequest
from advisor.study.loading import load_study
from grid.trials import GRID
from nature import nature_of
from structures import REGISTRY
from world import World

MEASURED = [name for name, trial in GRID.items() if "response" not in trial.spec]


def stripped(name, seed):
    """A table with 5% of its rows lost, its treatment columns, and the planned roles under the same new names."""
    spec, rng = GRID[name].spec, np.random.default_rng(seed)
    study, book = load_study(spec, REGISTRY), plan(spec, seed=seed).to_frame()
    roles = planned_roles(study, study.randomised(()))
    if roles.get("average") and "unit" not in roles:  # so each cell is one unit
        roles["unit"] = roles["treatment"]
    world = World(book, nature_of(spec, book), rng)
    means = {label: rng.normal() + np.linspace(0, 2, world.times) for label in book["treatment"].unique()}
    values = world.responses(means, 1)[0]
    named = [np.ravel(value) for key, value in roles.items() if key not in ("response", "covariates", "model")]
    used = {part for own in named for one in own for part in str(one).split(":")}
    subsample = spec.get("subsamples", {}).get("name")
    kept = [one for one in book.columns if one in (*used, "plot", "whole_plot", "subplot", subsample)]
    new = {str(one): f"c{at}" for at, one in enumerate(rng.permutation(kept))}
    table = book[list(new)].rename(columns=new).assign(y=values).dropna().sample(frac=0.95, random_state=seed)

    def renamed(value):
        if isinstance(value, list):
            return [*map(renamed, value)]
        return ":".join(new.get(part, part) for part in value.split(":")) if isinstance(value, str) else value

    return (
        table,
        {key: renamed(value) for key, value in roles.items() if key not in ("response", "covariates", "model")},
        new,
    )


def model_of(table, roles):
    """The groupings that `analyze` fits with these roles, each as its rows' classes; and those within a factor."""
    given = {key: value for key, value in roles.items() if value and key != "average"}
    request = AnalysisRequest.model_validate(given | {"data": table, "response": "y"})
    model = getattr(measured(request, table_to_analyse(request), "y"), "analysis_model", None)
    terms = [request.block] if model is None else [one.factors for one in (*model.blocking, *model.noises)]

    def classes(names):
        return tuple(pd.factorize(table.groupby([*dict.fromkeys(names)]).ngroup())[0])

    own = {classes(names): names for names in terms if names and set(names) <= set(table)}
    own.pop(tuple(range(len(table))), None)
    errors = {
        one for one, names in own.items() if any(classes([*names, factor]) == one for factor in request.treatment)
    }
    return (set(own), request.time), errors
