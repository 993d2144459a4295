"""Books of counts and proportions, filled in from a spec's own figures with none of the package's algebra."""

import numpy as np
from scipy import optimize, special


def centres(kind, means, sd):
    """On the link's scale, so that the averages on the natural one are the means."""
    if kind == "count":
        return np.log(means) - sd**2 / 2
    normals = special.ndtri((np.arange(2000) + 0.5) / 2000)
    return np.array(
        [optimize.brentq(lambda at, m=m: special.expit(at + sd * normals).mean() - m, -12, 12) for m in means]
    )


def filled(book, kind, means, sds, rng):
    """`means` are by treatment, in the order of their labels; `sds` by the book's columns whose classes share noise."""
    linear = centres(kind, np.array(means, float), np.linalg.norm([*sds.values()]))[
        book["treatment"].factorize(sort=True)[0]
    ]
    for columns, sd in sds.items():
        classes = book.groupby(columns.split()).ngroup().to_numpy()
        linear = linear + sd * rng.standard_normal(classes.max() + 1)[classes]
    if kind == "count":
        return book.assign(response=rng.poisson(np.exp(linear) * book.get("exposure", 1)))
    return book.assign(response=rng.binomial(book["out_of"], special.expit(linear)))


def spec_of(kind, means, blocks, sigma, out_of=50, **keys):
    response = {"type": kind} | ({"out_of": out_of} if kind == "proportion" else {})
    noise = {"sigma": sigma} if sigma else {"dispersion": 1}
    design = {"type": "rcbd", "treatments": len(means), "blocks": blocks}
    return {
        "design": design,
        "response": response,
        "assume": noise | {"block_sd": 0.3},
        "goal": {"treatment_means": means},
    } | keys
