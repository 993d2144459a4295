"""A user's plugin for API 2: random terms, a design with incomplete blocks, remarks, and a proposal."""

from dataclasses import replace
from itertools import combinations

import numpy as np

import advisor
from advisor import Design, Factor, Model, Size

PLUGIN_API = 2


class Farms(advisor.DesignSpec):
    """Two plots of each treatment on each of several farms."""

    factor_names = ("farm",)
    plain_words = advisor.PlainWords(name="On farms", use="Farms stand for others.", picture=["ABC", "", "CAB"])
    treatments: advisor.Treatments
    farms: advisor.Count

    def build(self):
        return self.on(self.farms)

    def on(self, farms):
        farm, treatment = (index.ravel() for index in np.indices((farms, len(self.treatments))))
        return Design(
            treatment=Factor(self.treatments, treatment),
            factors={"farm": Factor.numbered(farm)},
            counts=np.full(len(farm), 2),
            models=[Model(name="farms", title="the analysis over farms", factors=["farm"], random=["farm:treatment"])],
            baseline="farms",
            sizes={"farms": Size(noun="farms", current=farms, smallest=2, build=self.on, step=2)},
            cautions=[("far_apart", f"Visit all the {advisor.plural('farm')} in one week.")],
        )

    def remarks(self, sds, sed):
        return advisor.Findings(summary=[f"The SED is {advisor.rounded(sed)}."], sections=[], data={"farm_sed": sed})


class Pairs(advisor.DesignSpec):
    """Every two treatments share one block."""

    treatments: advisor.Treatments

    def build(self):
        count = len(self.treatments)
        table = np.array([np.isin(range(count), pair) for pair in combinations(range(count), 2)], dtype=int)
        return replace(
            advisor.block_design(self.treatments, len(table), table),
            models=[Model(name="recovery", title="the mixed model", random=["block"])],
            baseline="recovery",
            exchangeable=[range(count)],
            efficiency_factor=count / (count - 1) / 2,
            efficiency_bound=count / (count - 1) / 2,
        )


@advisor.hookimpl
def advisor_design_types():
    return {"farms": Farms, "pairs": Pairs}


@advisor.hookimpl
def advisor_propose_designs(material):
    count = len(material.treatments)
    if material.blocks(2) >= count * (count - 1) // 2:
        yield advisor.Proposal(title="all pairs", design={"type": "pairs", "treatments": material.treatments})
    else:
        yield advisor.Proposal(title="all pairs", why_not="There are too few units.")
