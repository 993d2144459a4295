"""Questions about how much the units vary: from a CV, an SD or an earlier trial."""

from functools import partial
from typing import Any

from ..advice.figures.selection import entries_of
from ..contract.simulation import SimulatedSpec
from ..errors import FieldError
from ..registry import DesignType
from ..spec import fields
from ..stats.levels import SUBJECT, SUBSAMPLE, TIME, groupings
from ..study.noise.assumed_noise import sd_key
from ..study.planned_trial import Study
from ..wording import words
from . import readers
from .counts import ask_about_extra_variation
from .form import Form
from .kinds import Counted, kind_of
from .roles import Roles
from .tables import ask_for_table

_SOURCES = {
    "cv": "A CV and a mean",
    "sigma": "A standard deviation (SD)",
    "published": "A paper's SEM, SED, LSD or MSE",
    "pilot": "I have an earlier trial's data",
    "nothing": "I don't know",
}
_PUBLISHED = {
    "sem": "The standard error of a mean (SEM)",
    "sed": "The standard error of a difference (SED)",
    "lsd": "The least significant difference (LSD, or CD)",
    "mse": "The error mean square (MSE)",
}
_OF_REPEATS: dict[str, dict[str, tuple[str, readers.Reader]]] = {
    SUBSAMPLE: {
        "subsample_loss": (
            "What share of the {subsamples} do you expect to lose, where their {unit} stays?",
            readers.share,
        ),
    },
    TIME: {
        "lasting_correlation": (
            "What does the correlation fall to between distant times? Without an answer, 0.",
            readers.correlation,
        ),
        "drift_correlation": (
            "If blocks drift over time, how alike is a block's drift at two times in a row? Without an answer, 0.",
            readers.correlation,
        ),
    },
}
_MEAN = "What average do you expect for {response}? In {measure}; a rough figure will do."


def ask_about_noise(form: Form, kind: DesignType, study: Study | None) -> None:
    """`study` has the design's structure, if that is known yet."""
    response = kind_of(form)
    if isinstance(response, Counted):
        with form.part("How much {units} vary"):
            if ask_about_extra_variation(form, response):
                _from_pilot(form)
            if study:
                _ask_for_more(form, study, None, [])
        return
    usable = kind.schema.assumes if issubclass(kind.schema, SimulatedSpec) else response.noise_sources
    sources = {key: label for key, label in _SOURCES.items() if key in (*usable, "nothing")}
    sources = {key: label for key, label in sources.items() if key != "pilot" or not form.scope}
    if len(sources) == 1:
        return
    saved = next(
        (key for key in ("pilot", "published", "cv", "sigma") if key in sources and form.saved(f"assume.{key}")), None
    )
    known = saved or ("sigma" if form.saved("assume.subsample_sd") else "nothing")
    with form.part("How much {units} vary"):
        text = (
            "What do you know of how much {units} vary when they are treated alike? An earlier trial or a paper "
            "will say."
        )
        source = form.choose("_noise", text, sources, kind="options", saved=known)
        if source == "nothing":
            form.note(
                "no_noise",
                "The advice can then check the design, but not its size. Field yields often have a CV of 5 to 15%.",
            )
            return
        if study and study.structure.subject_name:
            form.name_nouns(subject=study.structure.subject_name)
        ask = {"pilot": _from_pilot, "published": _from_paper}.get(source, partial(_from_figures, source=source))
        mean = response.mean_for_sds(ask(form))
        if study is None:
            return
        implied = [sd_key(SUBJECT)] if "repeatability" in form.spec.get("assume", {}) else []
        guessed = [guess.key for guess in study.guesses if guess.term is None and guess.key not in implied]
        asked = [] if source == "pilot" else guessed
        for key in asked:
            _ask_for_key(form, key, mean, " If you do not know, the advice shows how much it matters.")
        _ask_for_more(form, study, mean, [*asked, *implied])


def _from_paper(form: Form) -> float | None:
    """The result is the mean."""
    saved = next((key for key in _PUBLISHED if form.saved(f"assume.published.{key}")), "sem")
    figure = form.choose("_figure", "Which figure does it give?", _PUBLISHED, kind="options", saved=saved)
    form.ask(
        f"assume.published.{figure}",
        f"What is the {figure.upper()}? In {{measure}}{', squared' * (figure == 'mse')}.",
        readers.positive,
        is_required=True,
    )
    if figure != "mse":
        text = "How many {units} are behind each mean? Count whole {units}, and not what was measured within them."
        form.ask("assume.published.n", text, readers.count, is_required=True)
    if figure == "lsd":
        text = "At what significance level is the LSD? Without an answer, 5%."
        form.ask("assume.published.alpha", text, readers.share)
    text = (
        "How many degrees of freedom had its error? In complete blocks, that is one less than the treatments, times "
        "one less than the blocks. With no blocks, it is the {units} less the treatments."
    )
    form.ask("assume.published.df", text, readers.count, is_required=True)
    mean = form.ask("assume.mean", _MEAN, readers.positive)
    return fields.number(mean) if mean else None


def _is_among_subjects(form: Form) -> bool:
    """A crossover's error is the variation within a subject, but most figures are of that among them."""
    scopes = {"among": "Different {subjects}, in one period", "within": "One {subject}, from period to period"}
    saved = "among" if form.saved("assume.repeatability") else "within"
    text = "Is your figure for the variation between {subjects}, or within one? The second is the smaller."
    return form.choose("_among", text, scopes, kind="options", saved=saved) == "among"


def _from_figures(form: Form, source: str) -> float | None:
    """The result is the mean."""
    scope = _scope(form) if "subsample" in form.nouns else "units"
    between = {"units": "{units}", "means": "the averages of {units}", "both": "{units}, apart from their {subsamples}"}
    among = between.get(scope, "the {subsamples} of one {unit}")
    is_within = scope == "subsamples"
    is_among_subjects = "subject" in form.nouns and not is_within and _is_among_subjects(form)
    if "subject" in form.nouns and not is_within:
        among = "{subjects}, in one period" if is_among_subjects else "the periods of one {subject}"
    if source == "cv":
        text = f"What is the CV between {among}? The coefficient of variation, such as 10%."
        spread = form.ask("_cv" if is_within else "assume.cv", text, readers.cv, is_required=True, about="assume.cv")
    else:
        text = f"What is the SD between {among}? In {{measure}}."
        spread = form.ask(
            "assume.subsample_sd" if is_within else "assume.sigma", text, readers.positive, is_required=True
        )
    mean = form.ask("assume.mean", _MEAN, readers.positive, is_required=source == "cv")
    if is_among_subjects:
        text = (
            "What is the correlation between two periods of one {subject}? That is the repeatability: often 0.5 to "
            "0.9, and the higher, the smaller the trial can be."
        )
        form.ask("assume.repeatability", text, readers.correlation, default="0.6", is_required=True)
    if is_within and source == "cv" and spread and mean:
        form.put("assume.subsample_sd", f"{(fields.percentage(spread) or float(spread)) * fields.number(mean):.6g}")
    if is_within:
        text = (
            "How much of all the variation lies between {units}? That is the ICC: often 5 to 30%, and the more, "
            "the larger the trial must be."
        )
        form.ask("assume.icc", text, readers.share, default="15%", is_required=True)
    elif scope == "both":
        text = "What is the SD between the {subsamples} of one {unit}? In {measure}."
        form.ask(
            "assume.subsample_sd",
            text,
            readers.not_negative,
            is_required=not form.kept.get("assume.icc"),
        )
    elif scope == "means":
        form.drop_saved("assume.subsample_sd")
        form.put("assume.subsample_sd", "0")
    return fields.number(mean) if mean else None


def _scope(form: Form) -> str:
    scopes = {
        "subsamples": "Single {subsamples}",
        "means": "The averages of whole {units}",
        "both": "I know each apart",
    }
    has_own = form.saved("assume.sigma") or form.saved("assume.cv")
    saved = "means" if form.saved("assume.subsample_sd") == "0" else "both" if has_own else "subsamples"
    return form.choose("_scope", "What is your figure for?", scopes, kind="options", saved=saved)


def _from_pilot(form: Form) -> float | None:
    prefix = "assume.pilot."
    table = ask_for_table(form, prefix, "Which spreadsheet has that trial? It has a row for each measurement.")
    if table is None:
        return None
    roles = Roles(form, prefix, table)
    response = roles.one("response", "Which column has what was measured?", roles.numbers, is_required=True)
    if response and form.nouns["response"].lower() not in (response.lower(), "the response"):
        form.echo(f"Check that {response} is the same measurement as {{response}}, and in the same unit.")
    kind_of(form).ask_for_pilots_sizes(roles, [name for name in roles.numbers if name != response])
    found = roles.ask_about_layout(but=[response])
    others = [name for name in table.numbers if name not in (response, *found["treatment"], *found["block"])]
    if others:
        roles.several(
            "covariates", "Which columns are covariates, that you could measure again before the trial?", others
        )
    if "subsample" in form.nouns and not form.family.is_counted and not found.get("unit"):
        text = (
            "Is each row of it the average of a whole {unit}? If a row is one {subsample}, "
            "name the {unit}'s column above."
        )
        if form.is_so("_pilot_of_means", text, saved=form.saved("assume.subsample_sd") == "0"):
            form.drop_saved("assume.subsample_sd")
            form.put("assume.subsample_sd", "0")
    return None


def _ask_for_key(form: Form, key: str, mean: float | None, hint: str = "") -> None:
    def sd(text: str) -> Any:
        if (share := fields.percentage(text)) is None:
            return readers.not_negative(text)
        if mean is None:
            raise FieldError(
                "A percentage needs the mean.", fix="Give the mean above, or this in the response's own unit."
            )
        return f"{fields.not_negative(share) * mean:.6g}"

    is_of_subjects = key == sd_key(SUBJECT) and form.nouns["unit"] != "unit"
    form.nouns["sd_measure"] = kind_of(form).sd_measure()
    what = words.noise_key("sigma" if is_of_subjects else key, form.nouns["unit"], form.nouns["treatment"])
    if key.endswith("_sd"):
        form.ask(
            f"assume.{key}", f"What is {what}? In {{sd_measure}}{', or as a CV such as 5%' if mean else ''}.{hint}", sd
        )
    else:
        form.ask(f"assume.{key}", f"What is {what}? Such as 0.6.{hint}", readers.correlation)


def ask_for_loss(form: Form) -> None:
    """The share of the units that will give no value."""
    form.ask("assume.loss", "What share of the whole {units} do you expect to lose? Such as 10%.", readers.share)


def _ask_for_more(form: Form, study: Study, mean: float | None, asked: list[str]) -> None:
    keys = [
        *map(sd_key, groupings(study.design.factors)),
        *(guess.key for guess in study.guesses),
    ]
    keys += ["cell_sd"] if study.cells.replicated and study.base.factors else []
    with form.optional("Losses, and other variation") as is_wanted:
        if not is_wanted:
            return
        if not form.scope:  # several responses share it
            ask_for_loss(form)
        for repeat in study.structure.within_units:
            for key, (text, read) in _OF_REPEATS[repeat.level].items():
                form.ask(f"assume.{key}", text, read)
        for key in [key for key in dict.fromkeys(keys) if key not in asked]:
            _ask_for_key(form, key, mean)
        if entries_of(study):
            text = (
                "What is the SD of the {treatments}' true means? In {measure}. "
                "It decides the chance of finding the best."
            )
            form.ask("assume.treatment_sd", text, readers.positive)
