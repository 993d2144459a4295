"""What a worker process does with a request."""

import gc
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any, Literal

from ..api.advice import what_if_for, whole_advice
from ..api.analysis import analysis_for
from ..api.choice import chosen_for
from ..api.fieldbook import book_for
from ..api.first_answers import first_verdict
from ..api.protocol import protocol_bytes
from ..api.results import results_bytes
from ..api.simulation import simulation_for
from ..choosing.request import load_request
from ..errors import InputError, PluginError, Problem
from ..registry import Registry, load_registry
from ..report.formats import render_for_the_page, render_with
from ..report.html import render_html
from ..results.advice import Advice
from ..results.analysis import ResponseAnalyses, TrialAnalysis
from ..results.choice import DesignChoice
from ..results.fieldbook import FieldBook, book_bytes
from ..results.responses import ResponsesAdvice
from ..spec.decoding import decode
from ..spec.roles import STRUCTURE
from ..spec.uploads import only_uploads
from ..spec.varying import combinations_of, settings_of
from ..spec.yaml_parsing import SpecDocument, parse_yaml
from ..study.loading import load_study
from ..text.readers import in_plain_words
from ..wording.outline import Result
from . import limits
from .following_plans import next_trial, with_chosen_design
from .page_forms import questions
from .saved_plans import opened
from .stopping import Stopped, stopped_by

MEDIA_TYPES = {
    "json": "application/json",
    "html": "text/html; charset=utf-8",
    "markdown": "text/markdown; charset=utf-8",
    "text": "text/plain; charset=utf-8",
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "docx": "application/vnd.openxmlformats-officedocument.wordprocessingml.document",
    "pdf": "application/pdf",
    "app": "application/zip",
    "key": "text/csv; charset=utf-8",
}
FILE_NAMES = {name: f"advisor.{name}" for name in ("csv", "xlsx", "docx", "pdf")} | {
    "app": "advisor.zip",
    "key": "key.csv",
}


@dataclass(frozen=True)
class Job:
    """A request, as it is sent to a worker."""

    task: Literal[
        "choose",
        "advise",
        "simulate",
        "plan",
        "analyze",
        "parse",
        "questions",
        "open",
        "take",
        "next",
        "leaders",
        "verdict",
        "sizes",
    ]
    spec: bytes = b""
    tables: Mapping[str, bytes] = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    format: str = "json"
    full: bool = True
    is_for_the_page: bool = False
    heavy: bool = False  # whether it has one of the places for heavy work

    @property
    def is_shown_on_the_page(self) -> bool:
        """Whether its report is read there, and is no file to download."""
        return self.task in _FOR_THE_PAGE or (
            self.is_for_the_page and self.format not in ("docx", "xlsx", "csv", *FILE_NAMES)
        )


@dataclass(frozen=True)
class Reply:
    """A worker's answer: an HTTP status, and a body in some format."""

    status: int
    body: bytes
    format: str = "json"


class _TooHeavy(Exception):
    pass


def refusal(status: int, *problems: Problem) -> Reply:
    """The reply that reports these problems."""
    found = {"detail": "\n".join(map(str, problems)), "problems": [vars(problem) for problem in problems]}
    return Reply(status, json.dumps(found).encode())


@cache
def registry(plugins: str | None) -> Registry:
    """The plugins, loaded once in each process."""
    loaded = load_registry(plugins)
    gc.freeze()  # else every so often a request pays for collecting all the modules
    return loaded


def perform(job: Job, plugins: str | None, stop: Path) -> Reply | None:
    """Do a job, unless the file `stop` appears. None if it turns out to be heavy, and has no place for that yet."""
    try:
        with stopped_by(stop):
            return _reply(job, plugins)
    except Stopped:
        return DROPPED


DROPPED = refusal(400, Problem("The request was dropped."))


def _reply(job: Job, plugins: str | None) -> Reply | None:
    try:
        with only_uploads(job.tables), in_plain_words(job.is_shown_on_the_page):
            size = sum(map(len, [job.spec, *job.tables.values()]))
            if (
                size > limits.LIGHT_UPLOAD_BYTES or job.format == "pdf" or job.task in ("choose", "leaders")
            ) and not job.heavy:
                raise _TooHeavy
            if job.task in _FOR_THE_PAGE:
                return Reply(200, json.dumps(_FOR_THE_PAGE[job.task](job, registry(plugins))).encode())
            result = {"analyze": _analysis, "choose": _choice}.get(job.task, _from_spec)(job, registry(plugins))
        return _written(result, job, registry(plugins))
    except _TooHeavy:
        return None
    except InputError as error:
        return refusal(422, *error.problems)
    except Exception as error:
        cause = str(error) if isinstance(error, PluginError) else type(error).__name__
        return refusal(500, Problem(f"Internal error: {cause}", "Your input is not at fault. Please report this."))


def _written(result: Result, job: Job, loaded: Registry) -> Reply:
    """A plugin's format comes before a later one of ours that has its name."""
    is_ours = job.format not in loaded.formats
    if isinstance(result, FieldBook) and (job.format in ("csv", "xlsx") or (job.format in FILE_NAMES and is_ours)):
        return Reply(200, book_bytes(result, job.format), job.format)
    if isinstance(result, Advice | ResponsesAdvice) and job.format == "docx" and is_ours:
        return Reply(200, protocol_bytes(result), job.format)
    if isinstance(result, TrialAnalysis | ResponseAnalyses) and job.format in ("docx", "xlsx") and is_ours:
        return Reply(200, results_bytes(result, job.format), job.format)
    if job.is_for_the_page:
        return Reply(200, render_for_the_page(result).encode(errors="backslashreplace"), "html")
    text = render_with(result, job.format, loaded.formats, job.full)
    return Reply(200, text.encode(errors="backslashreplace"), job.format if is_ours else "text")


def _leaders(job: Job, loaded: Registry) -> object:
    """A choice as it is shown, and the designs that can be taken from it."""
    choice = _choice(job, loaded)
    found = choice.to_dict()
    return {
        "html": render_for_the_page(choice),
        "leaders": [{"title": one["title"], "spec": one["spec"]} for one in found["candidates"]],
        "for_other_designs": found["for_other_designs"],
    }


def _verdict(job: Job, loaded: Registry) -> object:
    """The first of the answers that the page shows while it waits for the whole advice."""
    study = load_study(_document(job), loaded)
    limits.check_size(study)
    found = first_verdict(study)
    return {"html": found and render_html(found), "has_costs": study.spec.costs is not None}


def _sizes(job: Job, loaded: Registry) -> object:
    """The second: the advice but for its search of costs."""
    document = _document(job)
    study = load_study(replace(document, data={**document.data, "costs": None}), loaded)
    limits.check_size(study)
    limits.check_work(study, None, 1)
    return {"html": render_for_the_page(whole_advice(study))}


_FOR_THE_PAGE: dict[str, Callable[[Job, Registry], object]] = {
    "parse": lambda job, _: _document(job).data,
    "questions": lambda job, loaded: questions(job.spec, loaded),
    "open": lambda job, loaded: opened(decode(job.spec, "spec"), loaded),
    "leaders": _leaders,
    "verdict": _verdict,
    "sizes": _sizes,
    "take": lambda job, loaded: with_chosen_design(job.spec, loaded),
    "next": lambda job, loaded: next_trial(job.spec, loaded),
}


def _document(job: Job) -> SpecDocument:
    return parse_yaml(decode(job.spec, "spec"), "spec")


def _analysis(job: Job, loaded: Registry) -> Result:
    limits.check(len(job.options["covariates"]), limits.COVARIATES, "covariates")
    if job.options["subsets"] and len(job.options["covariates"]) > 6 and not job.heavy:
        raise _TooHeavy
    study = load_study(_document(job), loaded) if job.spec else None
    if study is not None:
        limits.check_size(study)
    # A mixed model's cost is known only once its table is read, so any but the smallest is a long job.
    is_mixed = any(job.options[role] for role in (*STRUCTURE, "variance_by")) or not job.options["treatment"]
    if not job.heavy and ((is_mixed and sum(map(len, job.tables.values())) > limits.LIGHT_MIXED_BYTES) or study):
        raise _TooHeavy
    return analysis_for(study, {"data": next(iter(job.tables)), **job.options}, lambda: loaded)


def _choice(job: Job, loaded: Registry) -> DesignChoice:
    request = load_request(_document(job), loaded)
    limits.check(request.stock.units * request.spec.choose.sites, limits.CHOICE_UNITS, "units to choose for")
    limits.check(len(request.spec.covariates), limits.COVARIATES, "covariates")
    return chosen_for(request)


def _from_spec(job: Job, loaded: Registry) -> Result:
    options = dict(job.options)
    varied = settings_of(options.pop("vary", None) or [], runs=options.get("runs"), seed=options.get("seed"))
    simulates = job.task == "simulate" or (job.task == "advise" and any(v is not None for v in options.values()))
    study = load_study(_document(job), loaded, to_simulate=simulates)
    limits.check_size(study)
    if job.task == "plan":
        limits.check(study.rows, limits.BOOK_PLOTS, "plots in a book")
    else:
        limits.check_work(study, options.get("runs"), len(combinations_of(varied)) if varied else 1)
    if (varied or limits.is_heavy(study)) and not job.heavy:
        raise _TooHeavy
    if varied:
        return what_if_for(study, varied)
    if job.task == "plan":
        return book_for(study, **options)
    return whole_advice(study, **options) if job.task == "advise" else simulation_for(study, **options)
