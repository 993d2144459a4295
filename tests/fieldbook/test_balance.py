"""A herd with uneven litters, allotted as evenly as it can be."""

from collections import Counter

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

from advisor import InputError, advise, analyze, plan
from analysis.structured_trials import fill_in

DIETS = ["control", "yeast", "enzyme", "both"]
RCBD = {"type": "rcbd", "treatments": DIETS, "blocks": 12}
CRD = {"type": "crd", "treatments": DIETS, "replicates": 12}
PENS = {"design": RCBD | {"blocks": 3}, "unit_name": "pen", "subsamples": {"count": 4, "name": "piglet"}}


def herd(litters=(11, 5, 9, 7, 10, 6)):
    rng, litter = np.random.default_rng(5), np.repeat(np.arange(len(litters)) + 1, litters)
    weight = rng.normal(7, 0.6, len(litters))[litter - 1] + rng.normal(0, 0.8, len(litter))
    sex = rng.choice(["F", "M"], len(litter))
    return pd.DataFrame({"tag": 500 + np.arange(len(litter)), "weight": weight.round(1), "sex": sex, "litter": litter})


def spec_of(keys, table=None):
    table = herd() if table is None else table
    units = {"data": table, "id": "tag", "block_on": ["weight"], "balance": ["sex", "litter"]}
    return keys | {"units": units, "assume": {"sigma": 1} | ({"subsample_sd": 2} if "subsamples" in keys else {})}


@pytest.mark.parametrize("keys", [{"design": RCBD}, {"design": CRD}, PENS], ids=["blocks", "no blocks", "pens"])
@pytest.mark.parametrize("seed", range(4))
def test_all_are_used_and_each_class_is_shared_out_to_within_one(keys, seed):
    table = (book := plan(spec_of(keys), seed=seed)).to_frame()
    assert sorted(table["tag"].astype(int)) == herd()["tag"].tolist()
    for name in ("sex", "litter"):
        counts = pd.crosstab(table[name].astype(str), table["treatment"])
        assert (counts.max(axis=1) - counts.min(axis=1)).max() <= 1
        assert {one.label: dict(one.units) for one in book.class_counts if one.column == name} == counts.T.to_dict()
    # By chance alone, four means of 12 would span about 0.6 SD.
    assert np.ptp(table.groupby("treatment")["weight"].mean()) < 0.25 * table["weight"].std()
    assert sorted(tag for place in book.map for tag in place.units) == sorted(table["tag"].astype(str))


@pytest.mark.parametrize(("design", "blocks"), [(RCBD, "C(block) +"), (CRD, "")], ids=["blocks", "no blocks"])
def test_the_analysis_fits_what_was_balanced_on_the_df_that_were_planned(design, blocks, tmp_path):
    plan(spec := spec_of({"design": design}), seed=1).write(tmp_path / "book.xlsx")
    table = pd.read_excel(path := fill_in(tmp_path / "book.xlsx"))
    expected = anova_lm(ols(f"response ~ {blocks} sex + C(litter) + weight + treatment", table).fit(), typ=2)
    found, advice = analyze(path), advise(spec)
    assert found.models[found.main_model].p_value == pytest.approx(expected.loc["treatment", "PR(>F)"])
    assert advice.recommendation.expected.error_df == expected.loc["Residual", "df"]


def test_a_piglet_is_as_likely_to_get_one_diet_as_another_and_the_test_holds_its_level():
    """The gains are fixed, with skewed noise and large effects of all that is balanced. Only the allotment varies."""
    table, seeds = herd((7, 4, 8, 5)), 160
    rng, spec = np.random.default_rng(2), spec_of({"design": CRD | {"replicates": 6}}, table)
    fixed = np.column_stack([pd.get_dummies(table["litter"]), table["sex"] == "F", table["weight"]]).astype(float)
    gains = fixed @ rng.normal(0, 3, (fixed.shape[1], 200)) + rng.exponential(1, (len(table), 200))
    diets, rejected = Counter(), []
    for seed in range(seeds):
        given = plan(spec, seed=seed).to_frame().sort_values("tag")["treatment"]
        diets[given.iloc[0]] += 1
        whole = np.column_stack([fixed, pd.get_dummies(given, drop_first=True).astype(float)])
        without, left = (np.sum((gains - one @ np.linalg.pinv(one) @ gains) ** 2, axis=0) for one in (fixed, whole))
        df = len(table) - whole.shape[1]
        rejected.append(np.mean(stats.f.sf((without - left) / 3 / (left / df), 3, df) < 0.05))
    assert stats.chisquare([diets[one] for one in DIETS]).pvalue > 0.001
    assert np.mean(rejected) == pytest.approx(0.05, abs=0.01)


def test_classes_that_are_too_small_to_balance_are_warned_of_or_refused():
    pairs = herd().assign(litter=np.arange(48) // 2)
    assert "poor_balance" in [one.code for one in advise(spec_of({"design": CRD}, pairs)).warnings]
    with pytest.raises(InputError, match="Most of its classes have one unit"):
        plan(spec_of({"design": CRD}, herd().assign(litter=[f"L{at}" for at in range(48)])))


def test_a_piglet_of_unknown_sex_is_allotted_too():
    table = herd()
    table.loc[3, "sex"] = None
    book = plan(spec_of({"design": RCBD}, table), seed=1)
    assert book.left_over == ()
    assert [sum(one.units.values()) for one in book.class_counts if one.label == "not known"] == [1]
