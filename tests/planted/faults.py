"""Faults to plant in the source, one at a time. Each is a likely slip, and some test must notice it."""

from dataclasses import dataclass

GRID = "tests/grid/test_promises_are_kept.py"


@dataclass(frozen=True)
class Fault:
    file: str  # within advisor/
    right: str  # the text as it stands there, once
    wrong: str
    tests: str  # pytest's arguments for those that should notice


def in_the_grid(trials):
    return f"{GRID} -k '{trials}'"


FAULTS = {
    "an effect that is 15% too large in a mixed model's F test": Fault(
        "stats/power/simulated_tests.py",
        "(means - means.mean()) @ contrasts",
        "1.15 * (means - means.mean()) @ contrasts",
        in_the_grid("promised and (times or strata or alpha)"),
    ),
    "a difference that is 15% too large in a t test": Fault(
        "stats/power/planned_test.py",
        "made()(difference * contrast.per_difference)",
        "made()(1.15 * difference * contrast.per_difference)",
        "tests/grid/test_coverage.py",
    ),
    "a noncentrality that is 15% too large with many entries": Fault(
        "stats/power/many_treatments.py",
        "return float(known * at_known_variances",
        "return float(1.15 * known * at_known_variances",
        in_the_grid("promised and entries"),
    ),
    "a book that drops a random term": Fault(
        "fieldbook/planned_roles.py",
        "for own in columns],",
        "for own in columns[1:]],",
        in_the_grid("stored and strata"),
    ),
    "an analysis that takes sites for blocks, and so drops their interactions": Fault(
        "study/measured/table_layout.py",
        "grouping(SITE, site, Role.ENVIRONMENT)",
        "grouping(SITE, site, Role.BLOCKING)",
        in_the_grid("stored and sites and covariate"),
    ),
    "advice and analysis that both let no grouping drift": Fault(
        "model/analysis_model.py",
        "for term in lasting if layout.codes(term).any()]",
        "for term in lasting if term == layout.unit]",
        in_the_grid("stored and two and times and not with"),
    ),
    "twice the error df in a mixed model's analysis": Fault(
        "stats/mixed/kenward_roger.py",
        "q, _tidy(df))",
        "q, _tidy(2 * df))",
        in_the_grid("stored and pens"),
    ),
    "twice the error df in a mixed model's advice": Fault(
        "stats/mixed/many_tests.py",
        "np.clip(df, *_DF_RANGE)",
        "np.clip(2 * df, *_DF_RANGE)",
        in_the_grid("promised and unbalanced"),
    ),
    "a covariate that is credited at the wrong level": Fault(
        "study/design/trial.py",
        "{self.level: self.explains}",
        "{UNIT: self.explains}",
        in_the_grid("promised and cell"),
    ),
    "subsamples that divide the units' own variance": Fault(
        "advice/figures/model_noise.py",
        "one[UNIT] + kept * one[SUBSAMPLE] /",
        "(one[UNIT] + kept * one[SUBSAMPLE]) /",
        in_the_grid("promised and pens"),
    ),
    "lost units that cost nothing": Fault(
        "advice/figures/planned_analysis.py",
        "lost_df(self.trial.cells, self.terms, self.chance_of_loss) *",
        "lost_df(self.trial.cells, self.terms, self.chance_of_loss / 10) *",
        in_the_grid("promised and lost"),
    ),
    "a correlation in time that does not fade": Fault(
        "study/design/times.py",
        "fading ** np.abs(steps[:, None] - steps)",
        "fading ** np.sign(np.abs(steps[:, None] - steps))",
        in_the_grid("promised and times and not sites and not years"),
    ),
    "counts that are planned with no variation beyond chance": Fault(
        "stats/counts/simulated_trials.py",
        "centres[treatments] + self.sigma *",
        "centres[treatments] + 0.7 * self.sigma *",
        in_the_grid("promised and counts"),
    ),
    "a noise that is left out, and taken as next to 0": Fault(
        "study/noise/assumed_noise.py",
        "(0.25, 0.5, 1.0)",
        "(0.05, 0.1, 1.0)",
        in_the_grid("promised and years"),
    ),
    "a key that one spec's JSON loses": Fault(
        "advice/covariate_choice/one_more_covariate.py",
        "        return None if is_rough else _at_known_variances(before, after, level)",
        "        return None",
        "tests/released -k loses_a_key",
    ),
}
