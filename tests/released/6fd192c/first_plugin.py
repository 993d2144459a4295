"""A user's plugin for API 1. It uses every hook, and both kinds of design type."""

from functools import partial

import numpy as np

import advisor
from advisor import Design, Factor, Model

PLUGIN_API = 1


class Square(advisor.DesignSpec):
    """A Latin square."""

    factor_names = ("row", "column")
    treatments: advisor.Labels

    def build(self):
        side, both = len(self.treatments), ["row", "column"]
        advisor.check_size(treatments=side, units=side**2)
        row, column = np.divmod(np.arange(side**2), side)
        return Design(
            treatment=Factor(self.treatments, (row + column) % side),
            factors={"row": Factor.numbered(row), "column": Factor.numbered(column)},
            counts=np.ones_like(row),
            models=[
                Model(name="square", title="the Latin square ANOVA", factors=both),
                Model(name="adjusted", title="ANCOVA with columns", factors=["column"], covariates=True),
            ],
            baseline="square",
        )


def mean_squares(df, rng, count):
    return rng.chisquare(df, count) / df


class Tossed(advisor.SimulatedSpec):
    """Complete blocks, whose MSE is simulated."""

    treatments: advisor.Treatments
    blocks: advisor.Count

    def build(self):
        block, treatment = (index.ravel() for index in np.indices((self.blocks, len(self.treatments))))
        return Design(
            treatment=Factor(self.treatments, treatment),
            factors={"block": Factor.numbered(block)},
            counts=np.ones_like(block),
            models=advisor.usual_models(blocks=True, replicated=False),
            baseline="two_way",
        )

    def simulate(self, run):
        job = partial(mean_squares, (self.blocks - 1) * (len(self.treatments) - 1))
        mse = run.sigma**2 * float(np.concatenate([batch for _, batch in run.batches({0: (job, 10)})]).mean())
        section = advisor.Section("Tosses", [advisor.Table(["MSE"], [[f"{mse:.3f}"]])])
        return advisor.Findings(summary=["It was simulated."], sections=[section], data={"rows": [{"mse": mse}]})

    def advise(self, run):
        findings, units = self.simulate(run), self.blocks * len(self.treatments)
        return advisor.Decision(
            findings=findings,
            design=self.build(),
            model="two_way",
            covariates=[],
            reason="It is the only one.",
            figures={"two_way": {"expected_mse": findings.data["rows"][0]["mse"]}},
            draw=lambda rng, count: run.sigma * rng.standard_normal((count, units, 1)),
        )


@advisor.hookimpl
def advisor_design_types():
    return {"square": Square, "tossed": Tossed}


@advisor.hookimpl
def advisor_check_advice(advice, keys):
    return [("counted", f"{type(keys).__name__} has {advice.design.n} units.")]


@advisor.hookimpl
def advisor_report_formats():
    return {"headings": advisor.ReportFormat(lambda document, data: f"{document.title}: {len(data)} fields\n", ".hd")}
