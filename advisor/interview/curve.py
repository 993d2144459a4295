"""Questions about a dose-response curve: the guess at one for a plan, and the one to fit to a table."""

from collections.abc import Sequence

from ..model.treatments import structure_in
from ..spec import fields
from ..stats.curves.dose_curve import OPTIMUM
from ..study.goals.doses import doses_in, look_like_doses
from ..study.planned_trial import Study
from . import readers
from .form import Form

_PRICES = (
    "For the dose that pays best, what is the price of one of dose, over that of one of {response}? With nitrogen at "
    "1.20 a kg and grain at 200 a tonne, it is 0.006. Leave this empty if prices do not matter."
)


def dose_factors(study: Study | None) -> list[str]:
    """The factors whose levels could be doses. A plain list of doses is one with no name."""
    labels = study.design.treatment.labels if study else ()
    factors = structure_in(labels).factors or {"": tuple(labels)}
    return [name for name, levels in factors.items() if 2 < len(levels) < 60 and doses_in(levels) is not None]


def ask_for_guess(form: Form, factors: Sequence[str]) -> None:
    """The curve that is expected, the dose to find, and how well."""
    kinds = {name: f"{curve.description} ({curve.title})" for name, curve in form.curves.items()}
    text = "How do you expect {response} to follow the dose? It may fall in the same way."
    curve = form.curves.get(form.choose("curve.type", text, kinds, kind="options"))
    if curve is None:
        return
    if len(factors) > 1 or form.saved("curve.factor") or form.answers.get("curve.factor"):
        form.choose("curve.factor", "Which factor has the doses?", {name: name for name in factors})
    form.nouns["dose_unit"] = form.ask("curve.unit", "In what unit are the doses? Such as kg N/ha.") or "their unit"
    mean = readers.share if form.family.is_share else readers.checked(fields.number)
    form.ask("curve.start", "What do you expect of {response} with no dose? In {measure}.", mean, is_required=True)
    if curve.landmark == OPTIMUM:
        text = "At about what dose will it peak, or level off? In {dose_unit}; a rough guess will do."
        form.ask("curve.optimum", text, readers.positive, is_required=True)
        form.ask("curve.best", "What do you expect at that dose? In {measure}.", mean, is_required=True)
    else:
        form.ask("curve.end", "What do you expect at a very high dose? In {measure}.", mean, is_required=True)
        text = "About what dose will give half of that change? That is the ED50, in {dose_unit}."
        form.ask("curve.ed50", text, readers.positive, is_required=True)
    if curve.has_slope:
        text = "How steep is it? At 1, ED90 is 9 times ED50; at 2, 3 times; at 4, under twice."
        form.ask("curve.slope", text, readers.positive, default="2", is_required=True)
    form.ask("curve.price_ratio", _PRICES, readers.positive)
    text = "To within how much must that dose be known? In {dose_unit}, or as a share of it. Without an answer, 20%."
    form.ask("goal.half_width", text, readers.amount)
    with form.optional("More about the curve") as is_wanted:
        if is_wanted:
            text = "If a dose of 0 is far from yours, which dose was your first figure for? Such as the lowest."
            form.ask("curve.start_dose", text, readers.not_negative)
            form.ask("curve.max_dose", "What is the highest dose that could be tried?", readers.positive)
            form.ask("goal.estimate", "Is another dose to be found? Such as ed90.")
            form.ask("goal.alpha", "What is 1 less the interval's confidence? Without an answer, 5%.", readers.share)


def ask_for_curve_to_fit(form: Form, levels: dict[str, list[str]]) -> None:
    """`levels` has those of each treatment column of a table."""
    columns = [name for name, own in levels.items() if look_like_doses(own)]
    if not columns:
        return
    kinds = {"": "None, or as planned"} | {
        name: f"{one.description} ({one.title})" for name, one in form.curves.items()
    }
    with form.part("Doses"):
        name = form.choose("curve", "Which curve shall be fitted, to find the best dose or an ED50?", kinds)
        if name and len(levels) > 1:
            form.choose("dose", "Which column has the doses?", {one: one for one in columns})
        if name:
            form.ask("price_ratio", _PRICES, readers.positive)
        if name and form.curves[name].landmark != OPTIMUM:
            form.ask("estimate", "Is another dose than the ED50 to be found? Such as ed90.")
