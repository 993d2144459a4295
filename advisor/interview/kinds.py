"""The questions that depend on the kind of response. Each kind has a class, and `kind_of` picks the form's."""

from collections.abc import Sequence

from ..model.family import NORMAL
from ..model.response_kind import ResponseKind
from ..model.summary import SUMMARIES
from ..spec import fields
from ..spec.analysis_request import family_arguments
from ..spec.keys import ratio_in_range
from ..spec.kinds_of_response import score_levels
from ..wording.words import capital
from . import readers
from .form import Form
from .question import Choice
from .roles import Roles


class Measured:
    """A measurement that is analysed as it stands."""

    noise_sources: Sequence[str] = ("cv", "sigma", "published", "pilot", "nothing")
    aims_left_out: Sequence[str] = ("ratio", "odds_ratio")
    in_units = "In {measure}, or as a share of the mean such as 10%."
    other_margins = ""

    def __init__(self, form: Form) -> None:
        self.form = form

    def amount(self, typed: str) -> str:
        """Read a mean, or a difference."""
        return readers.amount(typed)

    def signed_amount(self, typed: str) -> str:
        """Read a difference that may be 0, or below 0."""
        size = typed.removeprefix("-")
        return "-" * (size != typed) + self.amount(size) if size.strip("0%., ") else typed

    def margin(self, typed: str) -> str:
        """Read a margin: an amount; or for a ratio, a range such as 80% to 125%."""
        return typed if ratio_in_range(typed) else self.amount(typed)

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

    def ask_about_times(self) -> str:
        """For a plan with times: what is analysed. The result is the name of its summary, or empty."""
        choices = {"": "Every time, by repeated measures"} | _summaries("final", "audpc", "change", "slope", "mean")
        return self.form.choose(
            "response.summary", "What is to be analysed? One value for each {unit} is simpler.", choices
        )

    def ask_for_summaries(self) -> None:
        """For a table with times: those to analyse."""
        _tick_summaries(self.form, "final", "audpc", "change", "slope", "mean")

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
    aims_left_out: Sequence[str] = ("odds_ratio",)
    other_margins = " Or give a range for the ratio, such as 80% to 125%."

    def ask_about_times(self) -> str:
        """For a plan with times: whether the last alone is analysed. The result is the summary's name, or empty."""
        choices = {"": "Every time, by repeated measures"} | _summaries("final")
        return self.form.choose("response.summary", "What is to be analysed?", choices)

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

    def ask_for_mean(self, is_required: bool) -> None:
        """That which the variation by chance goes by."""
        text = f"What average do you expect for {{response}}? {self.mean_hint}"
        self.form.ask("assume.mean", text, self.amount, is_required=is_required)

    def ask_for_measure(self) -> str:
        """Its exposure. The result is what its values are in."""
        text = "Over what area or time is each count made? Only if your means are per one of those."
        self.form.ask("response.exposure", text, readers.positive)
        return "counts"

    def _is_cumulative(self, key: str) -> bool:
        """The answer decides the model, so there is no default."""
        text = "Are the same individuals counted at each time?"
        ways = {"true": "Yes: each count is the total so far", "false": "No: others are counted each time"}
        return self.form.choose(key, text, ways, kind="options", default="", is_required=True) == "true"

    def ask_about_times(self) -> str:
        """For a plan with times: whether the individuals are the same. The result is the summary's name, or empty."""
        return "final" if self._is_cumulative("response.cumulative") else super().ask_about_times()

    def ask_for_summaries(self) -> None:
        """For a table with times: whether the individuals were the same, and what to analyse."""
        if self._is_cumulative("cumulative"):
            _tick_summaries(self.form, "final", "t50", "mean_time", "audpc")
        else:
            super().ask_for_summaries()

    def ask_for_pilots_sizes(self, roles: Roles, columns: Sequence[str]) -> None:
        """Which of a table's `columns` has its exposures."""
        roles.one("exposure", "Which column has the area or time of each count, if they differ?", columns)


class Share(Counted):
    """A count out of a total."""

    in_units = "In percentage points, such as 15%."
    other_margins = ""
    mean_hint, range_hint = "Such as 70%.", "55% to 80%"

    def amount(self, typed: str) -> str:
        """Read a mean, or a difference: 70 is 70%."""
        return readers.share(readers.amount(typed)) if typed.strip("0%. ") else typed

    def ask_for_measure(self) -> str:
        """Its total. The result is what its values are in."""
        text = "Out of how many, in one measurement? Such as 50 seeds. For one animal's yes or no, 1."
        if str(total := self.form.ask("response.out_of", text, readers.count, is_required=True)) not in ("None", "1"):
            if count := self.form.spec.get("subsamples", {}).get("count"):
                each = int(fields.number(count) * fields.number(total))
                self.form.echo(
                    f"That is {count} {{subsamples}} of {total}, or {each:,} in each {{unit}}. If a {{unit}} has only "
                    f"{total}, remove the {count} above."
                )
            self.form.ask("response.counted", "What is one of those called? Such as seed.", readers.noun)
        return "percent"

    def ask_about_times(self) -> str:
        """For a plan with times. A time of the event is a measurement, and later questions are then for one."""
        form = self.form
        if not self._is_cumulative("response.cumulative"):
            return Transformed.ask_about_times(self)
        choices = {
            "": "How many in the end",
            "t50": "How early: the median time",
            "mean_time": "How early: the mean time",
        }
        form.saved("response.summary", lambda saved: None if saved == "final" else saved)
        if form.choose("response.summary", "What must the trial compare?", choices, kind="options"):
            text = "What share do you expect so far, at each time? Such as 5%, 30%, 60%, 70%."
            form.ask("assume.course", text, readers.shares)
            form.family, form.nouns["measure"] = NORMAL, "the unit of your times"
        return "final"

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

    def ask_for_margin(self, text: str) -> bool:
        """For an analysis: in points, or else as an odds ratio. The result is whether one is given."""
        in_points = self.form.ask("margin", f"{text.format('difference')} {self.in_units}", self.amount)
        return bool(in_points) or super().ask_for_margin("Or, if it is the odds that count, what {}?")

    def ask_for_sizes(self, roles: Roles, columns: Sequence[str]) -> None:
        """Which of the `columns` of a table to analyse has its totals; or else their one number."""
        if not roles.one("out_of", "Which column has the totals?", columns):
            text = "If no column has them: out of how many is each? For a yes or no, 1."
            if total := self.form.ask("_out_of", text, readers.count, is_required=True, about="out_of"):
                self.form.put("out_of", total)


class Scored(Counted):
    """A score in ordered classes."""

    aims_left_out = ("ratio",)
    in_units = "In points of the mean score, such as 0.5."
    other_margins = ""
    range_hint = "1.5 to 3, for their mean scores"

    def _ask_for_levels(self, key: str, is_required: bool) -> None:
        text = "What are its classes, from the lowest? Such as 5 for 1 to 5; or 0 to 4; or none, slight, severe."
        self.form.ask(key, text, _levels, is_required=is_required)

    def ask_for_measure(self) -> str:
        """Its classes. The result is what its values are in."""
        self._ask_for_levels("response.levels", is_required=True)
        return "points"

    def ask_for_mean(self, is_required: bool) -> None:
        """The shares of the classes, which give the mean."""
        text = (
            "What share of the scores do you expect in each class, under the first {treatment}? Such as 50%, 30%, 20%."
        )
        self.form.ask("assume.shares", text, readers.shares, is_required=True)

    def ask_about_times(self) -> str:
        """For a plan with times. The same plants' scores are alike by chance too, so only their last is planned for."""
        form, ways = self.form, {"same": "Yes: plan for their last score", "others": "No: others are scored each time"}
        saved = "same" if form.saved("response.summary") else "others" if form.saved("response.cumulative") else ""
        text = "Are the same plants or animals scored at each time?"
        answer = form.choose("_same", text, ways, kind="options", default="", saved=saved, is_required=True)
        for key, value in {"same": {"summary": "final"}, "others": {"cumulative": "false"}}.get(answer, {}).items():
            form.drop_saved(f"response.{key}")
            form.put(f"response.{key}", value)
        return "final" if answer == "same" else ""

    def ask_for_summaries(self) -> None:
        """For a table with times: those to analyse."""
        Measured.ask_for_summaries(self)

    def ask_for_pilots_sizes(self, roles: Roles, columns: Sequence[str]) -> None:
        """Scores have none."""

    def ask_for_sizes(self, roles: Roles, columns: Sequence[str]) -> None:
        """The classes of a table to analyse, which are by default the numbers in it."""
        self._ask_for_levels("levels", is_required=False)
        if isinstance(typed := self.form.spec.get("levels"), list):  # a route takes them as one text
            self.form.put("levels", ",".join(typed))


def _levels(typed: str) -> str | list[str]:
    found = readers.one_or_more(typed)
    score_levels(found)
    return found


def _summaries(*names: str) -> dict[str, str]:
    return {name: capital(SUMMARIES[name].description) for name in names}


def _tick_summaries(form: Form, *names: str) -> None:
    choices = [Choice(name, label) for name, label in _summaries(*names).items()]
    form.ask(
        "summary", "Shall each unit's times be made one value? Pick any.", kind="ticks", choices=choices, default=[]
    )


_QUESTIONS: dict[ResponseKind, type[Measured]] = {
    ResponseKind.MEASURED: Measured,
    ResponseKind.TRANSFORMED: Transformed,
    ResponseKind.COUNT: Counted,
    ResponseKind.PROPORTION: Share,
    ResponseKind.SCORE: Scored,
}


def kind_of(form: Form) -> Measured:
    """The questions for the form's family."""
    return _QUESTIONS[ResponseKind.of(form.family)](form)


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
