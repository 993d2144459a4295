"""The grid: every design type with every feature, and every two features together.

Each type has two trials of a measurement that share its six features between them, one of counts and one of
proportions. The noise is stated where a researcher would know it. The rest is left to the advice's guess, and is there
in the world all the same.
"""

from dataclasses import dataclass
from pathlib import Path

from structures import RCBD, SPLIT, STRUCTURES

LAYOUT = {"data": str(Path(__file__).with_name("uneven_blocks.csv")), "treatment": "treatment", "block": "block"}
# Each type's keys, and the SD of each of its groupings as a multiple of that of a unit's mean.
DESIGNS = {
    "crd": ({"treatments": 4, "replicates": 3}, {}),
    "rcbd": ({"treatments": 4, "blocks": 3}, {"block": 1}),
    "grcbd": ({"treatments": 3, "blocks": 4, "replicates": 2}, {"block": 0.8}),
    "ch1": ({"treatments": 4, "blocks": 3, "replicates": 1}, {"block": 1.2}),
    "ch2": ({"treatments": 3, "blocks": 4, "replicates": 2}, {"block": 0.8, "cell": 0.9}),
    "layout": (LAYOUT, {"block": 1}),
    "latin_square": ({"treatments": 4}, {"row": 1, "column": 0.6}),
    "split_plot": (
        {"main_treatments": {"water": 2}, "sub_treatments": {"variety": 2}, "blocks": 4},
        {"block": 0.8, "whole_plot": 0.9},
    ),
    "split_split_plot": (
        {"main_treatments": 2, "sub_treatments": 2, "sub_sub_treatments": 2, "blocks": 3},
        {"block": 0.8, "whole_plot": 0.6, "subplot": 0.8},
    ),
    "strip_plot": (
        {"row_treatments": 2, "column_treatments": 2, "blocks": 4},
        {"block": 0.8, "row_strip": 0.9, "column_strip": 0.6},
    ),
    "alpha": ({"treatments": 9, "replicates": 3, "block_size": 3}, {"replicate": 0.6, "block": 0.9}),
    "row_column": (
        {"treatments": 6, "replicates": 4, "rows": 2, "columns": 3},
        {"replicate": 0.6, "row": 0.9, "column": 0.7},
    ),
    "incomplete_block": ({"treatments": 7, "blocks": 7, "block_size": 3}, {"block": 0.9}),
    "augmented": ({"treatments": 8, "checks": 4, "blocks": 4}, {"block": 0.8}),
    "partially_replicated": ({"treatments": 10, "replicated": 6, "checks": 2, "blocks": 3}, {"block": 0.8}),
    "crossover": ({"treatments": 3, "subjects": 6}, {"subject": 1.5, "period": 0.6}),
    "confounded": ({"treatments": {"N": 2, "P": 2, "K": 2}, "replicates": 2, "block_size": 4}, {"block": 0.9}),
}
# A word that ends in a colon and a level is a covariate at that level.
COMBINATIONS = {
    "crd": ["sites years two_times", "subsamples x:unit loss", "counts times", "proportions x:unit"],
    "rcbd": ["sites years loss", "subsamples times x:subsample", "counts x:unit", "proportions times"],
    "grcbd": ["sites subsamples times", "years x:unit loss", "counts loss", "proportions subsamples"],
    "ch1": ["sites years subsamples", "times x:block loss", "counts subsamples", "proportions sites"],
    "ch2": ["sites x:cell times", "subsamples years loss", "counts x:cell", "proportions loss"],
    "layout": ["sites subsamples loss", "years times x:unit", "counts sites", "proportions"],
    "latin_square": ["sites years x:site", "subsamples times loss", "counts x:row", "proportions years"],
    "split_plot": ["sites subsamples x:whole_plot", "years two_times loss", "counts", "proportions x:whole_plot"],
    "split_split_plot": ["sites x:subplot loss", "years subsamples two_times", "counts", "proportions"],
    "strip_plot": ["sites two_times x:row_strip", "years subsamples loss", "counts", "proportions x:column_strip"],
    "alpha": ["sites two_times loss", "years subsamples x:block", "counts", "proportions x:replicate"],
    "row_column": ["sites subsamples loss", "years two_times x:column", "counts", "proportions"],
    "incomplete_block": ["sites x:unit loss", "subsamples years two_times", "counts years", "proportions"],
    "augmented": ["sites subsamples x:unit", "years two_times loss", "counts", "proportions"],
    "partially_replicated": ["sites two_times x:unit", "years subsamples loss", "counts", "proportions"],
    "crossover": ["sites x:subject subsamples", "years times loss", "counts x:period", "proportions"],
    "confounded": ["sites subsamples x:unit", "years two_times loss", "counts", "proportions"],
}
SD_OF_COUNTS = 0.4  # on the log or logit scale


@dataclass(frozen=True)
class Trial:
    spec: dict  # with no goal
    course: tuple = ()  # with no treatment effect, the mean at each time, if it is not flat
    growth: tuple = ()  # the share of a treatment's effect that shows at each time, if it is not all

    @property
    def has_means_at_times(self):
        """Whether its goal has a mean at each time, and not only one for each treatment."""
        return "times" in self.spec and self.spec.get("response", {}).get("summary") != "t50"


def combined(kind, features):
    keys, groupings = DESIGNS[kind]
    words = set(features.split())
    sd = SD_OF_COUNTS if words & {"counts", "proportions"} else 1
    spec = {"design": {"type": kind, **keys}}
    assume = {"sigma": sd} | {f"{name}_sd": round(times * sd, 3) for name, times in groupings.items()}
    if "counts" in words:
        spec["response"], assume["mean"] = {"type": "count"}, 20
    if "proportions" in words:
        spec["response"], assume["mean"] = {"type": "proportion", "out_of": 40}, 0.6
    if "subsamples" in words:
        spec["subsamples"] = {"count": 2, "name": "plant"}
        assume |= {"sigma": round(0.8 * sd, 3), "subsample_sd": round(0.85 * sd, 3)}
    if "sites" in words:
        spec["sites"] = 4
        assume |= {"site_sd": sd, "site_treatment_sd": round(0.6 * sd, 3)}
    if "years" in words:
        spec["years"] = 3
        assume |= {"year_sd": round(0.7 * sd, 3), "year_treatment_sd": round(0.4 * sd, 3)}
    if words & {"times", "two_times"}:
        spec["times"] = 3 if "times" in words else 2
        assume["time_correlation"] = 0.6
        spec.get("response", {})["cumulative"] = False
    if "loss" in words:
        assume["loss"] = 0.08
    levels = [word.removeprefix("x:") for word in words if word.startswith("x:")]
    return spec | {"assume": assume, "covariates": [{"name": "x", "level": one, "explains": 0.7} for one in levels]}


def _of_moderate_size(spec):
    """Sites and times multiply the rows, and a fit's cost goes by their cube. So these have fewer at each site."""
    if "sites" in spec and "times" in spec:
        fewer = {"crd": {"treatments": 3, "replicates": 2}, "grcbd": {"blocks": 2}, "ch2": {"blocks": 2}}
        return spec | {"design": spec["design"] | fewer.get(spec["design"]["type"], {})}
    return spec


def _without_goal(spec):
    return {key: value for key, value in spec.items() if key != "goal"}


_AT_FOUR_TIMES = {"design": SPLIT, "times": 4, "assume": {"sigma": 1, "whole_plot_sd": 1, "time_correlation": 0.7}}
_DISHES = {
    "design": {"type": "crd", "treatments": 3, "replicates": 4},
    "response": {"type": "proportion", "out_of": 50, "cumulative": True},
}
_DAYS = [0, 7, 14, 28]
_EVEN, _SKEWED = [0.1, 0.2, 0.4, 0.2, 0.1], [0.6, 0.25, 0.1, 0.05]


def _summarised(kind, features, summary, growth):
    spec = combined(kind, features) | {"times": _DAYS, "response": {"summary": summary}}
    spec["assume"]["time_correlation"] = 0.7
    return Trial(spec, course=(1, 3, 6, 9), growth=growth)


def _scored(kind, features, shares, plants=1):
    spec = combined(kind, features)
    assume = {key: round(0.6 * sd, 3) if key.endswith("_sd") else sd for key, sd in spec["assume"].items()}
    spec |= {"response": {"type": "score", "levels": len(shares)}, "assume": assume | {"shares": shares, "sigma": 0.5}}
    if plants == 1:
        del spec["assume"]["sigma"]
        return Trial(spec)
    return Trial(spec | {"subsamples": {"count": plants, "name": "plant"}})


def _yes_or_no(design, **sds):
    return Trial({"design": design, "response": {"type": "proportion", "out_of": 1}, "assume": {"mean": 0.4, **sds}})


SPECIAL = {
    "yes or no in pairs": _yes_or_no({"type": "rcbd", "treatments": 2, "blocks": 40}, block_sd=1.5),
    "yes or no in a crossover": _yes_or_no(
        {"type": "crossover", "treatments": 2, "subjects": 30}, subject_sd=1.5, period_sd=0.3
    ),
    "yes or no in incomplete blocks": _yes_or_no(
        {"type": "incomplete_block", "treatments": 3, "blocks": 30, "block_size": 2}, block_sd=1
    ),
    "split plot at four times": Trial(_AT_FOUR_TIMES),
    "whole plots that drift as stated": Trial(
        {
            "design": SPLIT,
            "times": 2,
            "assume": {"sigma": 1, "whole_plot_sd": 1, "whole_plot_time_sd": 0.9, "block_time_sd": 0.1},
        }
    ),
    "blocks whose drift wanders": Trial(
        {
            "design": RCBD,
            "times": 3,
            "assume": {"sigma": 1, "block_time_sd": 0.8, "time_correlation": 0.5, "drift_correlation": 0.2},
        },
    ),
    "split plot at sites with clay": Trial(
        {
            "design": SPLIT | {"blocks": 3},
            "sites": 3,
            "covariates": [{"name": "clay", "level": "whole_plot", "explains": 0.5}],
            "assume": {"sigma": 0.5, "whole_plot_sd": 0.4, "site_treatment_sd": 0.2, "site_water_sd": 0.05},
        }
    ),
    "factorial at sites": Trial(
        {
            "design": {"type": "rcbd", "treatments": {"fungicide": 2, "variety": 4}, "blocks": 2},
            "sites": 5,
            "assume": {"sigma": 0.5, "site_treatment_sd": 0.3},
        }
    ),
    "eight varieties at four sites in two years": Trial(
        {
            "design": {"type": "rcbd", "treatments": 8, "blocks": 2},
            "sites": 4,
            "years": 2,
            "assume": {
                "sigma": 0.5,
                "site_treatment_sd": 0.2,
                "year_treatment_sd": 0.15,
                "site_year_treatment_sd": 0.3,
            },
        }
    ),
    "a lost plot among few whole plots": Trial(
        {"design": SPLIT, "assume": {"sigma": 1, "whole_plot_sd": 0.3, "loss": 0.05}}
    ),
    "augmented with random blocks": Trial(
        {"design": {"type": "augmented", "treatments": 40, "checks": 5, "blocks": 6}, "assume": {"sigma": 1}}
    ),
    "years with a covariate": Trial(combined("rcbd", "years x:year")),
    "seeds counted again": Trial(
        _DISHES | {"times": 4, "assume": {"sigma": 0.3, "mean": 0.5, "time_correlation": 0.8}},
        course=(0.15, 0.45, 0.7, 0.8),
    ),
    "seeds counted again in a split plot": Trial(
        _DISHES | {"design": SPLIT, "times": 3, "assume": {"sigma": 0.3, "whole_plot_sd": 0.3, "mean": 0.7}},
        course=(0.2, 0.5, 0.7),
    ),
    "the median time of germination": Trial(
        {
            "design": RCBD,
            "times": [3, 5, 7, 9, 11, 14],
            "response": _DISHES["response"] | {"summary": "t50"},
            "assume": {"sigma": 0.4, "block_sd": 0.3, "course": [0.05, 0.25, 0.5, 0.68, 0.7, 0.7]},
        }
    ),
    "AUDPC in blocks with a covariate": _summarised("rcbd", "x:unit", "audpc", (0, 0.5, 1, 1)),
    "the change in a split plot": _summarised("split_plot", "", "change", (0, 0.3, 0.6, 1)),
    "the slope at sites": _summarised("rcbd", "sites", "slope", (0, 0.25, 0.5, 1)),
    "the mean of subsamples with loss": _summarised("crd", "subsamples loss", "mean", (1, 1, 1, 1)),
    "the last value in an alpha design": _summarised("alpha", "", "final", (0, 0.3, 0.6, 1)),
    "one score for each plot": _scored("grcbd", "", _EVEN),
    "one skewed score for each plot": _scored("latin_square", "", _SKEWED),
    "scores of plants in blocks": _scored("rcbd", "", _SKEWED, plants=10),
    "scores of plants in a split plot": _scored("split_plot", "", _EVEN, plants=5),
    "scores at sites with loss": _scored("rcbd", "sites loss", _EVEN, plants=3),
    "fish lost from their tanks": Trial(
        {
            "design": {"type": "crd", "treatments": 3, "replicates": 5},
            "unit_name": "tank",
            "subsamples": {"count": 4, "name": "fish"},
            "assume": {"sigma": 0.3, "subsample_sd": 2, "subsample_loss": 0.3},
        },
    ),
}
GRID = {
    **{name: Trial(_without_goal(spec)) for name, spec in STRUCTURES.items()},
    **{
        f"{kind} with {words}": Trial(_of_moderate_size(combined(kind, words)))
        for kind, some in COMBINATIONS.items()
        for words in some
    },
    **SPECIAL,
}
