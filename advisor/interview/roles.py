"""Questions about what a table's columns are, each with its guess filled in."""

from collections.abc import Sequence
from typing import Any

from ..analysis.role_guesses import guessed_from_names, guessed_wide, readings_of, roles_in, wide_columns
from ..tables.preview import Preview
from ..wording.sentences import worded
from .form import Form
from .tables import pick_column

_USUAL_ROLES = {
    "treatment": "Which column has the treatments? For a factorial, pick each factor.",
    "block": "Which column has the blocks, or replicates?",
}
_FURTHER_ROLES = {
    "unit": "If several rows belong to one pen, plot or animal, which column names it?",
    "site": "Which columns have the sites or years?",
    "time": "If each was measured more than once, which column has the time?",
    "incomplete_block": "Which column has small blocks within the replicates?",
    "row": "If rows were used as blocks, which column has them?",
    "column": "If columns were used as blocks, which column has them?",
    "fixed": "Is there any other grouping with fixed effects?",
}
_TYPED_ROLES = {
    "random": "Is there another random grouping, such as cows? Name a column, or several as rep:variety.",
    "where": "Should only some rows be used? Write, say, year=2025.",
}
_OWN = "own"
_SINGLE = ("time", "row", "column")
_WIDE = "What runs across the columns? Such as block for Rep 1, Rep 2; or day. If nothing does, leave this empty."
_RANDOMISATIONS = {"together": "Every combination was randomised alike", "split": "It was a split plot"}


class Roles:
    """`numbers` are the columns that may be measurements, and `labels` those that may group the rows."""

    def __init__(self, form: Form, prefix: str, table: Preview) -> None:
        self.form, self.prefix, self.table = form, prefix, table
        self._asks_wide = bool(guessed_wide(table) or form.saved(f"{prefix}wide") or form.answers.get(f"{prefix}wide"))
        self._is_saved = f"{prefix}treatment" in form.kept  # then the roles that it leaves out are meant to be
        wide = (
            form.ask(f"{prefix}wide", _WIDE, default="" if self._is_saved else guessed_wide(table))
            if self._asks_wide
            else None
        )
        measured, across = wide_columns(table) if wide else ([], [])
        self.numbers = measured + [name for name in table.numbers if name not in across]
        self.labels = [name for name in [*filter(None, [wide]), *table.columns] if name not in across]
        self._wide = wide
        self._guesses = {} if self._is_saved else dict(table.description or guessed_from_names(table, wide))

    def guess(self, role: str) -> list[str]:
        """The columns that are picked for a role until its question is answered."""
        return [] if f"{self.prefix}{role}" in self.form.answers else self._guesses.get(role, [])

    def one(self, role: str, text: str, columns: Sequence[str], is_required: bool = False) -> str:
        """A role that one column has."""
        default = next((name for name in self.guess(role) if name in columns), "")
        return pick_column(
            self.form, self.prefix + role, text, columns, default=default, is_guess=True, is_required=is_required
        )

    def several(self, role: str, text: str, columns: Sequence[str], is_required: bool = False) -> list[str]:
        """A role that several columns may have."""
        default = [name for name in self.guess(role) if name in columns]
        return self.form.tick(
            self.prefix + role, text, columns, default=default, is_guess=True, is_required=is_required
        )

    def ask_about_layout(self, but: Sequence[str] = ()) -> dict[str, Any]:
        """How the trial was randomised. `but` are columns that hold measurements."""
        form, labels = self.form, [name for name in self.labels if name not in but]
        form.note(f"{self.prefix}guesses", "The first picks are guesses. Check them against how the trial was run.")
        found: dict[str, Any] = {"treatment": self.several("treatment", _USUAL_ROLES["treatment"], labels, True)}
        if not self._is_saved and not self.table.description:
            self._ask_for_reading(but, found["treatment"])
        found["block"] = self.several("block", _USUAL_ROLES["block"], labels)
        if len(found["treatment"]) > 1 and found["block"] and self._is_split():
            self.several("whole_plot", "Which factor went to the whole plots?", found["treatment"], is_required=True)
        has_more = any(
            self.guess(role) or form.answers.get(self.prefix + role) for role in (*_FURTHER_ROLES, *_TYPED_ROLES)
        )
        with form.part("Pens, sites, times and small blocks", "optional", is_open=has_more) as is_wanted:
            if is_wanted:
                for role, text in _FURTHER_ROLES.items():
                    columns = [name for name in labels if role != "time" or name not in found["treatment"]]
                    found[role] = (self.one if role in _SINGLE else self.several)(role, text, columns)
                for role, text in _TYPED_ROLES.items():
                    form.ask(self.prefix + role, text, _terms, default="; ".join(self.guess(role)), is_guess=True)
                if not self._asks_wide:
                    form.ask(f"{self.prefix}wide", _WIDE)
        return found

    def _ask_for_reading(self, responses: Sequence[str], treatments: Sequence[str]) -> None:
        """The one that is chosen fills in the later questions. Where the table cannot tell, none is chosen at first."""
        measured = [name for name in responses if name in self.numbers]
        offered = readings_of(self.table, self._wide, measured, treatments)
        readings = {
            " ".join(one.arguments): one for one in offered.readings if one._options["treatment"] == [*treatments]
        }
        if not readings:
            return
        form, key, chosen = self.form, f"{self.prefix}_reading", next(iter(readings))
        if len(readings) > 1:
            choices = {key: worded(one.description) for key, one in readings.items()} | {
                _OWN: "Another: I will say below"
            }
            default = _OWN if f"{self.prefix}block" in form.answers else "" if offered.must_ask else chosen
            text = "Which of these is your trial? The likeliest is first. You can change any of its parts below."
            details: dict[str, Any] = {"kind": "options", "saved": _OWN, "is_guess": True, "is_required": True}
            chosen = form.choose(key, text, choices, default=default, **details) or chosen
        if chosen in readings:
            self._guesses |= roles_in(readings[chosen])

    def _is_split(self) -> bool:
        """A table seldom shows this, and the tests are wrong without it. So there is no default but a sure one."""
        form, key, own = self.form, f"{self.prefix}whole_plot", f"{self.prefix}_randomised"
        is_known = self._is_saved or self.table.description
        is_split = key in form.kept or (own not in form.answers and self.guess("whole_plot"))
        default = "split" if is_split else "together" if is_known else ""
        text = "How were the factors randomised? In a split plot, one of them went to larger plots."
        saved = "split" if form.saved(key) else "together"
        return (
            form.choose(
                own,
                text,
                _RANDOMISATIONS,
                kind="options",
                default=default,
                saved=saved,
                is_guess=True,
                is_required=True,
            )
            == "split"
        )


def _terms(typed: str) -> list[str]:
    return [one.strip() for one in typed.split(";") if one.strip()]
