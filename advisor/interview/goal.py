"""Questions about what the trial must find, and what it may cost."""

from collections.abc import Mapping

from ..errors import FieldError
from ..model.treatments import structure_in
from ..spec import fields
from ..spec.keys import Goal
from ..stats.levels import SUBSAMPLE, TIME
from ..study.goals.contrasts import factor_with_level
from ..study.goals.one_factor import one_factor_of
from ..study.planned_trial import Study
from ..text.nouns import noun
from ..wording.words import crossed, listed
from . import readers
from .curve import ask_for_guess, dose_factors
from .form import Form
from .kinds import kind_of
from .question import MOST_CHOICES

_AIMS = {
    "difference": "Find a difference that matters",
    "treatment_means": "Tell apart the means that I expect",
    "ratio": "Find a ratio that matters, such as a halving",
    "odds_ratio": "Find an odds ratio that matters",
    "half_width": "Estimate differences to a given precision",
    "non_inferiority": "Show that none is much worse than the control",
    "equivalence": "Show that each is as good as the same as the control",
}
_PAIR_TESTS = {
    "pair": "Comparing two {treatments} (LSD)",
    "dunnett": "Comparing each with the control (Dunnett)",
    "tukey": "Comparing all pairs (Tukey)",
    "bonferroni": "Comparing all pairs (Bonferroni)",
}
_COSTS = {
    SUBSAMPLE: "What does one {subsample} cost, besides its {unit}?",
    TIME: "What does it cost to measure one {unit} once?",
}
_CONTRASTS = {
    "control": "Each against the control",
    "polynomial": "A trend over the doses",
    "pairwise": "All pairs",
    "": "My own coefficients",
}


def ask_about_goal(form: Form, study: Study | None, is_simulated: bool) -> None:
    """A design type that simulates itself has only the F test of a difference, or of some means."""
    test = str(form.saved("goal.test")).lower()
    saved = next(
        (aim for aim in _AIMS if aim == test or (aim != "difference" and form.saved(f"goal.{aim}"))), "difference"
    )
    with form.part("What it must find"):
        aims = dict(list(_AIMS.items())[:2]) if is_simulated else _AIMS
        aims = {key: label for key, label in aims.items() if key not in kind_of(form).aims_left_out}
        if (doses := dose_factors(study)) and form.curves and not form.scope:
            aims["curve"] = "Find the best dose, a requirement or an ED50"
        aim = form.choose("_aim", "What must the trial do?", aims, saved="curve" if form.saved("curve") else saved)
        if aim == "curve":
            ask_for_guess(form, doses)
            return
        _ask_for_size(form, aim, study)
        has_margin = aim in ("non_inferiority", "equivalence")
        if has_margin:
            _ask_for_true_difference(form)
            form.drop_saved("goal.test")
            form.put("goal.test", test := aim)
        elif not is_simulated:
            test = _ask_for_test(form, aim, study)
        needs_control = has_margin or test == "dunnett"
        if needs_control:
            _ask_for_control(form, study)
        with form.optional("Power, significance and planned comparisons") as is_wanted:
            if is_wanted:
                _ask_for_more(form, study, has_margin, needs_control)


def _ask_for_size(form: Form, aim: str, study: Study | None) -> None:
    in_units = kind_of(form).in_units
    if aim == "difference":
        form.ask("goal.difference", f"What is the smallest difference that matters? {in_units}", kind_of(form).amount)
        kind_of(form).ask_for_direction()
    elif aim == "ratio":
        form.ask(
            "goal.ratio",
            "What is the smallest ratio that matters? 2 is a doubling, and 0.5 a halving.",
            readers.positive,
        )
    elif aim == "odds_ratio":
        text = "What is the smallest odds ratio that matters? 0.5 halves the odds of a higher score."
        form.ask("goal.odds_ratio", text, readers.positive)
    elif aim == "half_width":
        form.ask("goal.half_width", f"To within how much must a difference be known? {in_units}", kind_of(form).amount)
    elif aim == "treatment_means":
        order = f"In this order: {listed(list(study.design.treatment.labels), 12)}." if study else ""
        form.ask(
            "goal.treatment_means", f"What mean do you expect of each {{treatment}}? {order}", _numbers, kind="names"
        )
    else:
        text = f"What is the largest difference from the control that would not matter? {in_units}"
        form.ask("goal.margin", text + kind_of(form).other_margins, kind_of(form).margin, is_required=True)
    if aim == "non_inferiority":
        ways = {"": "I will judge both ways", "higher": "Higher", "lower": "Lower"}
        form.choose("response.better", "Which is better: a higher {response}, or a lower?", ways, kind="options")


def _ask_for_true_difference(form: Form) -> None:
    """Beside a margin. It has a key of its own, so that a difference to detect never turns into it."""
    text = "How much worse than the control do you expect it really is? Without an answer, no worse."
    saved, read = form.saved("goal.difference"), kind_of(form).signed_amount
    if expected := form.ask("_expected", text, read, saved=saved, about="goal.difference"):
        form.drop_saved("goal.difference")
        form.put("goal.difference", expected)


def _numbers(text: str) -> list[str]:
    found = readers.numbers(text)
    fields.each(fields.number, [one.removesuffix("%") for one in found])
    return found


def _ask_for_test(form: Form, aim: str, study: Study | None) -> str:
    effects = study.questions.effects if study else {}
    to_choose_for = form.spec.get("choose", {}).get("treatments")
    is_factorial = (
        bool(study.questions_on_means.effects) if study else isinstance(to_choose_for, dict) and len(to_choose_for) > 1
    )
    tests: dict[str, str] = {"main_effects": "The test of each factor"} if is_factorial else {}
    tests |= _PAIR_TESTS
    if aim != "half_width" and not (study and study.is_split):
        tests["overall"] = "The F test of whether any differ"
    tests |= {name: f"The test of {crossed(name.split(':'))}" for name in effects}
    tests |= {"effects": "The test of each factor and interaction"} if effects else {}
    tests |= {"contrasts": "My planned comparisons", "": "The design's usual test"}
    return form.choose("goal.test", "Which test is the trial to be large enough for?", tests)


def _controls(study: Study) -> dict[str, str]:
    """The treatments, and in a factorial each factor's levels. Kinds of subject, such as breeds, are no control."""
    design = study.design
    labels, factors = design.treatment.labels, structure_in(design.treatment.labels).factors
    levels = {
        level: f"{level}, on average over the other factors"
        for name, own in factors.items()
        for level in own
        if name not in design.classifying and factor_with_level(labels, level)
    }
    if usual := one_factor_of(Goal(), design):
        return {"": f"The first: {usual.control}"} | {level: level for level in levels}
    return {"": f"The first: {labels[0]}"} | dict(zip(labels, labels, strict=True)) | levels


def _ask_for_control(form: Form, study: Study | None) -> None:
    if study and len(choices := _controls(study)) <= MOST_CHOICES + 1:
        form.choose("goal.control", "Which is the control?", choices)
    else:
        form.ask("goal.control", "Which is the control? Without an answer, the first.")


def _power(text: str) -> str:
    if not 0.05 < fields.share(found := readers.share(text)) <= 0.9999:
        raise FieldError("This must be over 5% and under 100%.", fix="80% and 90% are usual.")
    return found


def _ask_for_more(form: Form, study: Study | None, has_margin: bool, has_control: bool) -> None:
    form.ask(
        "goal.power", "How sure do you want to be of finding it? That is the power. Without an answer, 80%.", _power
    )
    form.ask("goal.alpha", "What is the significance level? Without an answer, 5%.", readers.share)
    if study and not has_margin:
        form.is_so(
            "goal.one_sided", "Does only a difference in one direction count? That must be settled before the trial."
        )
    if not has_control:
        _ask_for_control(form, study)
    factorial = structure_in(study.design.treatment.labels) if study else None
    form.saved("goal.contrasts", lambda saved: [*map(_written_out, saved if isinstance(saved, list) else [saved])])
    for item in form.items(
        "goal.contrasts", "Are any comparisons planned in advance? Statisticians call them contrasts.", "comparison"
    ):
        _ask_about_contrast(form, item, factorial.factors if factorial is not None else {})


def _written_out(contrast: object) -> object:
    return (
        {"type": contrast}
        if isinstance(contrast, str)
        else {"coefficients": contrast}
        if isinstance(contrast, list)
        else contrast
    )


def _ask_about_contrast(form: Form, item: str, factors: Mapping[str, object]) -> None:
    kind = form.choose(f"{item}.type", "Which comparison?", _CONTRASTS)
    if factors:
        form.choose(
            f"{item}.factor", "Of which factor?", {"": "Of all the combinations"} | {name: name for name in factors}
        )
    if not kind:
        form.ask(f"{item}.name", "What is it called?")
        text = "What are its coefficients? One for each {treatment} or level, adding up to 0, such as 1, -0.5, -0.5."
        form.ask(f"{item}.coefficients", text, readers.items, is_required=True)
    own = {"control": "dunnett", "pairwise": "tukey"}.get(kind)
    adjustments = {"": "No", "bonferroni": "By Bonferroni's method"} | (
        {own: f"By {own.title()}'s method"} if own else {}
    )
    form.choose(f"{item}.adjust", "Shall it be adjusted for the number of comparisons?", adjustments)


def ask_about_costs(form: Form, study: Study | None) -> None:
    """With these, the advice looks for the cheapest trial."""
    with form.optional("Costs") as is_wanted:
        if not is_wanted or not form.ask(
            "costs.unit",
            "What does one {unit} cost? With costs, the advice finds the cheapest trial. "
            "If only their number counts, write 1.",
            readers.not_negative,
        ):
            return
        for name in study.design.factors if study else ():
            form.ask(f"costs.{name}", f"What does one {noun(name)} cost, besides its {{units}}?", readers.not_negative)
        for repeat in study.structure.within_units if study else ():
            form.ask(f"costs.{repeat.level}", _COSTS[repeat.level], readers.not_negative)
        kind_of(form).ask_for_costs()
        form.ask("costs.budget", "What is your budget?", readers.positive)
        if study:
            form.ask("costs.max_units", "How many {units} could you have at most, in all?", readers.count)
        for name, size in study.design.sizes.items() if study else ():
            most = size.noun.replace(" per cell", " of each {treatment} in a block")
            form.ask(f"costs.max_{name}", f"How many {most} could you have at most?", readers.count)
