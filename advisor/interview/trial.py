"""The script for a plan: what the trial is, and then its noise, goal, covariates and costs."""

from contextlib import suppress

from ..contract.simulation import SimulatedSpec
from ..errors import InputError
from ..registry import DesignType, Registry
from ..spec import fields
from ..study.design.randomised_trial import is_crossed
from ..study.loading import load_study
from ..study.planned_trial import Study
from . import readers
from .covariates import ask_about_covariates, ask_about_units_at_hand, ask_for_own_shares, ask_for_shares
from .design_keys import DesignQuestions
from .form import Form
from .goal import ask_about_costs, ask_about_goal
from .kinds import kind_of
from .material import HELP_ME_CHOOSE, ask_about_material
from .naming import ask_for_names, ask_for_noun, ask_for_response, has_several_responses
from .noise import ask_about_noise, ask_for_loss
from .question import Choice

_OF_STRUCTURE = ("design", "unit_name", "treatment_name", "subsamples", "sites", "years", "times", "plan")


def ask_about_trial(form: Form, registry: Registry) -> DesignType | None:
    """Every question of the advice. The result is the design type, once one is chosen.

    For someone who wants help with that, they are the questions of `choose` instead.
    """
    form.families, form.curves = registry.families, registry.curves
    kind = _ask_for_type(form, registry)
    if wants_a_choice(form):
        ask_about_material(form)
    if kind is None:
        return None
    is_simulated = issubclass(kind.schema, SimulatedSpec)
    with form.part("What is compared, and what is measured"):
        _ask_for_nouns(form, with_subsamples=not is_simulated)
        has_several = not is_simulated and has_several_responses(form)
        if not has_several:
            ask_for_response(form, with_kinds=not is_simulated)
    with form.part("The design"):
        (design := DesignQuestions(form, kind)).ask()
        if not is_simulated:
            _ask_about_repeats(form)
        summary = "" if has_several else _ask_what_is_analysed(form)
    study = None if is_simulated else _structure(form, registry, summary)
    if study and study.cells.replicated and study.base.factors:
        text = (
            "Do the {units} that have one {treatment} in a block share a pen, a cage or a spot? They then count as one."
        )
        form.choose("plan.together", text, {"": "No", "true": "Yes"}, kind="options")
        study = _structure(form, registry, summary)
    takes_units = not is_simulated and not design.tables and not (study and is_crossed(study.base))
    at_hand = ask_about_units_at_hand(form, study) if takes_units else None
    if not has_several:
        ask_about_noise(form, kind, study)
        ask_about_goal(form, study, is_simulated)
    names = ask_about_covariates(form, kind, study, at_hand.table if at_hand else design.tables.get("design."))
    if at_hand:
        ask_for_shares(form, at_hand, names)
    if has_several:
        _ask_about_responses(form, kind, registry)
    if is_simulated:
        _ask_about_simulation(form)
    else:
        ask_about_costs(form, study)
    return kind


def wants_a_choice(form: Form) -> bool:
    """Whether the form's spec is one for `choose`."""
    return form.questions[0].answer == HELP_ME_CHOOSE.value


def _ask_for_type(form: Form, registry: Registry) -> DesignType | None:
    kinds = sorted(registry.design_types.values(), key=lambda kind: kind.plain_words.is_specialist)
    words = {kind.name: kind.plain_words for kind in kinds}
    cards = [Choice(name, one.name, one.use, one.picture, one.is_specialist) for name, one in words.items()]
    form.drop_saved("version")
    form.put("version", "1")
    kind = registry.design_types.get(
        form.ask("design.type", "What are you doing?", kind="cards", choices=[HELP_ME_CHOOSE, *cards], is_required=True)
    )
    if wants_a_choice(form):
        form.take_back("design.type")
    else:
        form.kept = {key: value for key, value in form.kept.items() if key.partition(".")[0] != "choose"}
    # What a saved spec had for another type would be refused by this one.
    own = {f"design.{key}" for key in kind.schema.model_fields} if kind else set()
    form.kept = {
        key: value
        for key, value in form.kept.items()
        if not key.startswith("design.") or ".".join(key.split(".")[:2]) in own
    }
    return kind


def _ask_for_nouns(form: Form, with_subsamples: bool) -> None:
    ask_for_names(form)
    text = "What receives the {treatment}? If animals share a trough, that is the pen, and not the animal."
    form.name_nouns(unit=ask_for_noun(form, "unit_name", text, default="plot") or "unit")
    form.saved("subsamples", lambda saved: saved if isinstance(saved, dict) else {"count": saved})
    text = (
        "If you measure several animals or plants in each {unit}, how many? If each {unit} gives one value, such as "
        "its yield or its number of germinated seeds, leave this empty."
    )
    if with_subsamples and form.ask("subsamples.count", text, readers.count):
        form.name_nouns(subsample=ask_for_noun(form, "subsamples.name", "What is one of them called?") or "subsample")


def _ask_about_repeats(form: Form) -> None:
    with form.optional("Several sites, years or times") as is_wanted:
        if is_wanted:
            form.ask(
                "sites",
                "At how many sites is the trial repeated? Give their number, or their names.",
                readers.count_or_names,
            )
            form.ask("years", "In how many years is it repeated, on new {units}?", readers.count_or_names)
            form.ask(
                "times", "If each {unit} is measured more than once, when? Such as 14, 28, 42.", readers.count_or_names
            )
    if form.spec.get("times") and form.spec.get("subsamples"):
        form.is_so("subsamples.fresh", "Are other {subsamples} taken at each time, as eggs or soil cores are?")


def _ask_what_is_analysed(form: Form) -> str:
    """The name of the summary of each unit's times; empty if there is none."""
    return kind_of(form).ask_about_times() if form.spec.get("times") else ""


def _ask_about_responses(form: Form, kind: DesignType, registry: Registry) -> None:
    """Each has the questions that a single one would. The covariates have been named already."""
    covariates = [one["name"] for one in form.spec.get("covariates", ()) if "name" in one]
    with form.part("The responses"):
        for item in form.items("responses", "Which are they?", "response", fewest=2):
            with form.about_response(item):
                ask_for_response(form, with_kinds=True)
                study = _structure(form, registry, _ask_what_is_analysed(form))
                ask_about_noise(form, kind, study)
                ask_about_goal(form, study, is_simulated=False)
                ask_for_own_shares(form, covariates)
        ask_for_loss(form)


def _structure(form: Form, registry: Registry, summary: str) -> Study | None:
    """The trial as far as it is known, with any noise: later questions depend on its factors and treatments."""
    spec = {key: value for key, value in form.spec.items() if key in _OF_STRUCTURE}
    spec["response"] = {"summary": summary or None}
    spec["plan"] = {key: value for key, value in spec.get("plan", {}).items() if key == "together"}
    for noise in ({"sigma": 1}, {"sigma": 1, "subsample_sd": 1}):
        with suppress(InputError):
            return load_study(spec | {"assume": noise}, registry)
    return None


def _ask_about_simulation(form: Form) -> None:
    with form.optional("The simulation") as is_wanted:
        if is_wanted:
            form.ask(
                "simulation.runs", "How many times shall the trial be simulated? Without an answer, 500.", readers.count
            )
            form.ask("simulation.seed", "Which seed shall the simulation start from?", readers.checked(fields.seed))
