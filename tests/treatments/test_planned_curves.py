"""The advice on a curve, against algebra, a published design, and books that are filled in and analysed."""

import numpy as np
import pytest
from scipy import special

from advisor import InputError, advise, analyze, plan
from advisor.plugin_api import DoseCurve
from advisor.stats.curves.delta_method import linear_weights
from advisor.stats.curves.dose_curve import Estimand, Parameters
from advisor.stats.curves.dose_search import better_doses
from r_session import needs_r, run_r
from test_manual import blocks
from treatments.dose_trials import DOSES, FORMS, PLACES, guess, planned


def estimate_of(advice):
    return advice.curve.estimates[advice.curve.estimate]


@pytest.mark.parametrize("kind", FORMS)
def test_the_standard_error_is_that_of_the_information_matrix(kind):
    at = np.array([4, 5, PLACES[kind], *[2] * (kind == "log_logistic")], dtype=float)
    doses, steps = np.array(DOSES, dtype=float), np.diag(1e-5 * at)
    slopes = (
        np.array([FORMS[kind](doses, *(at + one)) - FORMS[kind](doses, *(at - one)) for one in steps]).T / 2e-5 / at
    )
    expected = 0.3 * np.sqrt(np.linalg.inv(4 * slopes.T @ slopes)[2, 2])
    assert estimate_of(advise(planned(kind))).se == pytest.approx(expected, rel=1e-4)


def test_the_size_needed_is_the_least_that_gives_the_half_width():
    spec = planned("quadratic_plateau") | {"goal": {"half_width": 15}}
    needed = estimate_of(advise(spec)).blocks_needed
    fewer, enough = (advise(spec | {"design": spec["design"] | {"blocks": one}}) for one in (needed - 1, needed))
    assert estimate_of(enough).half_width <= 15 < estimate_of(fewer).half_width


def test_a_plateau_near_the_top_dose_is_warned_of_and_higher_doses_are_offered():
    advice = advise(planned("quadratic_plateau", [0, 50, 100, 150, 180], sigma=0.5))
    assert estimate_of(advice).chance_of_none > 0.25
    assert "no_usable_estimate" in {one.code for one in advice.warnings}
    better = advise(planned("quadratic_plateau", list(advice.curve.best_doses), sigma=0.5))
    assert estimate_of(better).chance_of_none < 0.05


def test_a_covariate_narrows_the_interval_and_is_recommended():
    spec = planned("quadratic")
    advice = advise(spec | {"covariates": [{"name": "x", "level": "unit", "explains": 0.75}]})
    assert advice.recommendation.covariates == ("x",)
    # Half the SD, and a covariate's chance imbalance on 14 df.
    assert estimate_of(advice).se / estimate_of(advise(spec)).se == pytest.approx(0.5 * np.sqrt(14 / 13), rel=0.02)


@pytest.mark.parametrize(
    ("labels", "are_doses"),
    [
        (DOSES, True),
        (["N0", "N60", "N120"], True),
        ([0.7, 0.8, 0.9], True),
        ([1, 2, 3], False),
        (["control", "P1", "P2"], False),
        (["T0", "T1", "T2", "T3"], False),
    ],
)
def test_doses_with_no_curve_are_pointed_to_one(labels, are_doses):
    spec = {"design": planned("quadratic", labels)["design"], "assume": {"sigma": 0.3}, "goal": {"difference": 1}}
    assert ("doses_without_curve" in {one.code for one in advise(spec).warnings}) == are_doses


def test_an_outside_curve_has_the_efficiency_that_dette_and_others_published(tmp_path):
    """Their target, the dose that gives 0.2 of a whole change of 0.6667, is a function of the ED50 and the change."""
    (tmp_path / "emax.py").write_text(next(one for one in blocks("docs/plugins.md", "python") if "Emax" in one))
    (tmp_path / "plugins.yaml").write_text("version: 1\nplugins: {emax: {module: emax.py}}")
    curve = {"type": "emax", "start": 0, "end": 0.6667, "ed50": 25}
    design = {"type": "crd", "treatments": [0, 10, 25, 50, 100, 150], "replicates": 4}
    spec = {"design": design, "curve": curve, "assume": {"sigma": 0.05}}
    kind = advise(spec, plugins=tmp_path / "plugins.yaml").curve._curve

    def variance(doses, weights):
        covariance, truth = np.diag(1 / np.array(weights)), Parameters(0, 0.6667, 25)
        (own,) = linear_weights(
            kind, truth, np.array(doses), covariance, lambda one: one.landmark * 0.2 / (one.change - 0.2)
        )
        return own @ covariance @ own

    best = variance([0, 18.75, 150], [0.442, 0.5, 0.058])
    assert best / variance([0.0, 10, 25, 50, 100, 150], [1 / 6] * 6) == pytest.approx(0.5099, abs=2e-4)


def test_the_search_finds_the_middle_dose_that_dette_and_others_published():
    """With three doses from 0 to 150, it is 18.75 for any estimand that needs all three."""

    class Emax(DoseCurve):
        landmark = "ed50"

        def shape(self, relative_dose, slope):
            return relative_dose / (1 + relative_dose)

    found = better_doses(
        Estimand(Emax(), "ed50"),
        [Parameters(0, 0.6667, 25)],
        np.array([0.0, 75, 150]),
        np.arange(1.25, 151, 1.25),
        np.ones_like,
    )
    assert found == pytest.approx([0, 18.75, 150], abs=1.25)


def test_the_r_code_fits_the_same_curve(tmp_path):
    needs_r("emmeans")
    spec = planned("quadratic_plateau")
    book = plan(spec, seed=1).to_frame()
    book["response"] = np.random.default_rng(1).normal(FORMS["quadratic_plateau"](doses_of(book), 4, 5, 170), 0.3)
    book.to_csv(tmp_path / "book.csv", index=False)
    script = f"invisible(capture.output({{\n{advise(spec).r_code}\n}}))\ncat(coef(curve)[['optimum']])"
    assert run_r(script, tmp_path) == pytest.approx([analyze(book, spec=spec).curve.parameters["optimum"]], rel=1e-4)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (planned("log_logistic", [0, 50, 100]), "4"),
        (planned("quadratic", [-5, 50, 100, 200]), "-5"),
        (planned("quadratic", ["low", "mid", "high"]), "low"),
        (planned("quadratic", best=4), "start"),
        (planned("quadratic", ed50=30), "ed50"),
        (planned("mitscherlich", ed50=None), "ed50"),
        (planned("quadratic", type="cubic"), "cubic"),
        (planned("quadratic") | {"goal": {"estimate": "economic_optimum"}}, "price_ratio"),
    ],
)
def test_bad_input_is_named(spec, words):
    with pytest.raises(InputError, match=words):
        advise(spec)


def doses_of(book):
    return book["treatment"].to_numpy(float)


def by_group(book, rng, sd, *columns):
    codes = book.groupby(list(columns)).ngroup().to_numpy()
    return rng.normal(0, sd, codes.max() + 1)[codes]


def measured(kind, **sds):
    def draw(book, rng):
        noise = sum(by_group(book, rng, sd, *names.split("_")) for names, sd in sds.items())
        return FORMS[kind](doses_of(book), 4, 5, PLACES[kind]) + noise

    return draw


def killed(book, rng):
    share = FORMS["log_logistic"](doses_of(book), 0.05, 0.9, 90)
    return rng.binomial(40, special.expit(special.logit(share) + rng.normal(0, 0.15, len(book))))


LOOPS = {
    **{kind: (planned(kind), measured(kind, block=1, plot=0.3)) for kind in FORMS},
    "economic": (planned("quadratic_plateau", price_ratio=0.006), measured("quadratic_plateau", block=1, plot=0.3)),
    "pens": (
        planned("quadratic") | {"subsamples": 3, "assume": {"sigma": 0.3, "subsample_sd": 0.6}},
        lambda book, rng: rng.normal(measured("quadratic", block=1, plot=0.3)(book, rng), 0.6),
    ),
    "sites": (
        planned("quadratic") | {"sites": 3, "assume": {"sigma": 0.3, "site_treatment_sd": 0.3}},
        measured("quadratic", site=1, site_block=0.5, site_treatment=0.3, site_plot=0.3),
    ),
    "proportions": (
        planned("log_logistic", [0, 25, 50, 100, 200, 400, 800], sigma=0.15)
        | {
            "response": {"type": "proportion", "out_of": 40},
            "curve": guess("log_logistic") | {"start": 0.05, "end": 0.95},
        },
        killed,
    ),
}
BOOKS = 400
ONE_CURVE = """
import advisor, advisor_curves

@advisor.hookimpl
def advisor_dose_curves():
    return {KIND: advisor_curves.advisor_dose_curves()[KIND]}
"""


def only_the_curve(kind, folder):
    """A plugins file that leaves an analysis no other curves to fit, as those take most of its time."""
    (folder / "one_curve.py").write_text(ONE_CURVE.replace("KIND", repr(kind)))
    (folder / "plugins.yaml").write_text("version: 1\nplugins: {dose_curves: {module: one_curve.py}}")
    return folder / "plugins.yaml"


@pytest.mark.slow
@pytest.mark.parametrize("name", LOOPS)
def test_books_that_are_analysed_have_the_promised_half_width_and_coverage(name, tmp_path):
    spec, draw = LOOPS[name]
    plugins = only_the_curve(spec["curve"]["type"], tmp_path)
    advice, book, rng = advise(spec), plan(spec, seed=1).to_frame(), np.random.default_rng(11)
    promised = estimate_of(advice)
    books = (book.assign(response=draw(book, rng)) for _ in range(BOOKS))
    found = [estimate_of(analyze(one, spec=spec, plugins=plugins)) for one in books]
    lower, upper = np.array([[one.lower or -np.inf, one.upper or np.inf] for one in found]).T
    coverage = np.mean((lower <= promised.value) & (promised.value <= upper))
    assert np.median(upper - lower) / 2 == pytest.approx(promised.half_width, rel=0.1)
    assert coverage == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / BOOKS))
    assert 0.93 <= promised.coverage <= 0.97
