"""The questions that depend on the kind of response. Each kind has a class, and `kind_of` picks the form's."""

from collections.abc import Sequence

from ..model.family import NORMAL
from ..spec.analysis_request import family_arguments
from . import readers
from .form import Form
from .roles import Roles


class Measured:
    """A measurement that is analysed as it stands."""

    noise_sources: Sequence[str] = ("cv", "sigma", "published", "pilot", "nothing")
    aims_left_out: Sequence[str] = ("ratio",)
    in_units = "In {measure}, or as a share of the mean such as 10%."
    other_margins = ""

    def __init__(self, form: Form) -> None:
        self.form = form

    def ask_for_measure(self) -> str:
        """What a plan must know of the response besides its name. The result is what its values are in."""
        return self.form.ask("response.unit", "In what unit? Such as t/ha, or g.") or "the unit that it is measured in"

    def sd_measure(self) -> str:
        """What an SD is in."""
        return self.form.nouns["measure"]

    def mean_for_sds(self, mean: float | None) -> float | None:
        """The mean of which an SD may be given as a percentage."""
        return mean

    def ask_for_direction(self) -> None:
        """Which way the response is to change, if that bears on the power."""

    def ask_for_costs(self) -> None:
        """Those of the response's own sizes."""

    def ask_for_pilots_sizes(self, roles: Roles, columns: Sequence[str]) -> None:
        """Which of a pilot's `columns` has its totals or exposures, as they may differ from those that are planned."""

    def ask_for_sizes(self, roles: Roles, columns: Sequence[str]) -> None:
        """Which of the `columns` of a table to analyse has its totals or exposures."""
        self.ask_for_pilots_sizes(roles, columns)

    def ask_for_margin(self, text: str) -> bool:
        """For an analysis. `text` has a place for what the margin is. The result is whether one is given."""
        return bool(self.form.ask("margin", text.format("difference"), readers.positive))


class Transformed(Measured):
    """A measurement that is analysed on a link's scale."""

    noise_sources: Sequence[str] = ("cv", "pilot", "nothing")
    aims_left_out: Sequence[str] = ()
    other_margins = " Or give a range for the ratio, such as 80% to 125%."

    def sd_measure(self) -> str:
        """What an SD is in."""
        return f"{self.form.family.scale}s"

    def mean_for_sds(self, mean: float | None) -> float | None:
        """None: on a link's scale, an SD is no share of the mean."""
        return None

    def ask_for_margin(self, text: str) -> bool:
        """For an analysis. `text` has a place for what the margin is. The result is whether one is given."""
        text = text.format(self.form.family.ratio) + " Such as 1.25."
        return bool(self.form.ask("margin_ratio", text, readers.positive))


class Counted(Transformed):
    """A count over an area or a time."""

    noise_sources: Sequence[str] = ("typical_range", "pilot", "dispersion", "sigma", "nothing")
    mean_hint, range_hint = "For one measurement.", "4 to 30"

    def ask_for_measure(self) -> str:
        """Its exposure. The result is what its values are in."""
        text = "Over what area or time is each count made? Only if your means are per one of those."
        self.form.ask("response.exposure", text, readers.positive)
        return "counts"

    def ask_for_pilots_sizes(self, roles: Roles, columns: Sequence[str]) -> None:
        """Which of a table's `columns` has its exposures."""
        roles.one("exposure", "Which column has the area or time of each count, if they differ?", columns)


class Share(Counted):
    """A count out of a total."""

    in_units = "In percentage points, such as 15%."
    other_margins = ""
    mean_hint, range_hint = "Such as 70%.", "55% to 80%"

    def ask_for_measure(self) -> str:
        """Its total. The result is what its values are in."""
        text = "Out of how many, in one measurement? Such as 50 seeds. For one animal's yes or no, 1."
        if str(self.form.ask("response.out_of", text, readers.count, is_required=True)) not in ("None", "1"):
            self.form.ask("response.counted", "What is one of those called? Such as seed.", readers.noun)
        return "percent"

    def ask_for_direction(self) -> None:
        """A rise and a fall of as many points are not equally easy to find."""
        ways = {"": "Either: plan for the harder", "higher": "To rise", "lower": "To fall"}
        self.form.choose("response.better", "Do you want {response} to rise, or to fall?", ways, kind="options")

    def ask_for_costs(self) -> None:
        """That of one more in the total."""
        self.form.ask("costs.out_of", "What does one more of the total cost, such as a seed?", readers.not_negative)

    def ask_for_pilots_sizes(self, roles: Roles, columns: Sequence[str]) -> None:
        """Which of a pilot's `columns` has its totals."""
        roles.one("out_of", "Which column has the totals? Without one, they were as you now plan.", columns)

    def ask_for_sizes(self, roles: Roles, columns: Sequence[str]) -> None:
        """Which of the `columns` of a table to analyse has its totals; or else their one number."""
        if not roles.one("out_of", "Which column has the totals?", columns):
            text = "If no column has them: out of how many is each? For a yes or no, 1."
            if total := self.form.ask("_out_of", text, readers.count, is_required=True, about="out_of"):
                self.form.put("out_of", total)


def kind_of(form: Form) -> Measured:
    """The questions for the form's family."""
    if form.family.is_counted:
        return Share(form) if form.family.is_share else Counted(form)
    return Transformed(form) if form.family.scale else Measured(form)


def ask_for_family(form: Form, key: str) -> str:
    """The family's name, which is empty for a plain measurement. Later questions find it in the form's `family`."""
    choices = {"" if name == "normal" else name: family.description for name, family in form.families.items()}
    name = form.choose(key, "What kind of value is it?", choices)
    form.family = form.families.get(name, NORMAL)
    return name


def ask_for_analysed_kind(form: Form, roles: Roles, responses: Sequence[str]) -> None:
    """The family of the `responses` of a table to analyse, and any sizes that it needs."""
    for key, value in family_arguments(ask_for_family(form, "_kind") or "normal").items():
        form.put(key, str(value).lower())
    kind_of(form).ask_for_sizes(roles, [name for name in roles.numbers if name not in responses])
