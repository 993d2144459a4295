"""The JSON API."""

from dataclasses import replace
from typing import Annotated, Any, Literal, TypeVar

from fastapi import APIRouter, HTTPException, Query, Request, Response
from pydantic import BaseModel

from ..errors import Problem, shown
from ..registry.examples import described, every_example
from ..study.schema import spec_schema
from ..text.did_you_mean import choose_from
from ..version import __version__
from . import parameters
from .bodies import SPEC_BODY, TABLE_BODY, Body, read_body
from .jobs import FILE_NAMES, MEDIA_TYPES, Job, Reply, refusal, registry

Parameters = TypeVar("Parameters", bound=BaseModel)
_CAUSES = {413: "The body is too large.", 422: "Bad input, or too much work.", 503: "Busy: try again soon."}
_REFUSALS: dict[int | str, Any] = {
    code: {"model": parameters.Refusal, "description": text} for code, text in _CAUSES.items()
}
router, page_router = APIRouter(prefix="/api/v1"), APIRouter(prefix="/page", include_in_schema=False)


def response_of(reply: Reply) -> Response:
    """A worker's reply as an HTTP response."""
    headers = {"Retry-After": "5"} if reply.status == 503 else {}
    if reply.format in FILE_NAMES:  # the name is never the user's text
        headers["Content-Disposition"] = f'attachment; filename="{FILE_NAMES[reply.format]}"'
    return Response(reply.body, reply.status, headers, MEDIA_TYPES.get(reply.format, MEDIA_TYPES["text"]))


def _with_form(given: Parameters, body: Body) -> dict[str, Any]:
    """A form's fields count as parameters too."""
    found = given.model_dump()
    for name, value in body.fields:
        found[name] = [*found[name], value] if isinstance(found.get(name), list) else value
    return type(given).model_validate(found).model_dump()


async def _run(request: Request, job: Job) -> Response:
    options = dict(job.options)
    job = replace(job, format=options.pop("format", "json"), full=options.pop("full", True), options=options)
    job = replace(job, is_for_the_page=request.scope["route"].path.startswith(page_router.prefix))
    offered = registry(request.app.state.plugins).formats
    known = [*parameters.REPORT_FORMATS, *parameters.FILE_FORMATS.get(job.task, ()), *offered]
    if job.format not in known:
        problem = Problem(f"Unknown format {shown(job.format)}.", choose_from(job.format, known), key="format")
        return response_of(refusal(422, problem))
    return response_of(await request.app.state.workers.run(job, request.is_disconnected))


@router.post("/choose", openapi_extra=SPEC_BODY, responses=_REFUSALS)
async def choose(request: Request, given: Annotated[parameters.Choose, Query()]) -> Response:
    """The best design for a field or for animals, from a spec that has `choose` in place of `design`."""
    body = await read_body(request)
    return await _run(request, Job("choose", body.main, body.tables, _with_form(given, body)))


@router.post("/advise", openapi_extra=SPEC_BODY, responses=_REFUSALS)
async def advise(request: Request, given: Annotated[parameters.Advise, Query()]) -> Response:
    """The advice on a spec, or with `vary` a what-if table."""
    body = await read_body(request)
    options = _with_form(given, body)
    if options["format"] == "csv" and not options["vary"]:
        raise HTTPException(422, "The format csv is only for a table, made with vary.")
    if options["format"] == "docx" and options["vary"] and "docx" not in registry(request.app.state.plugins).formats:
        raise HTTPException(422, "The format docx is for a protocol, and a what-if has none.")
    return await _run(request, Job("advise", body.main, body.tables, options))


@router.post("/simulate", openapi_extra=SPEC_BODY, responses=_REFUSALS)
async def simulate(request: Request, given: Annotated[parameters.Simulate, Query()]) -> Response:
    """The simulation study of a spec."""
    body = await read_body(request)
    return await _run(request, Job("simulate", body.main, body.tables, _with_form(given, body)))


@router.post("/plan", openapi_extra=SPEC_BODY, responses=_REFUSALS)
async def plan(request: Request, given: Annotated[parameters.Plan, Query()]) -> Response:
    """The randomised field book of a spec."""
    body = await read_body(request)
    return await _run(request, Job("plan", body.main, body.tables, _with_form(given, body)))


@router.post("/analyze", openapi_extra=TABLE_BODY, responses=_REFUSALS)
async def analyze(request: Request, given: Annotated[parameters.Analyze, Query()]) -> Response:
    """The models compared on a trial's measurements."""
    body = await read_body(request)
    options, tables = _with_form(given, body), body.tables or {"table": body.main}
    spec = body.main if body.tables else b""
    if len(tables.keys() - {options["key"]}) > 1 and not spec:
        raise HTTPException(422, "Send one table. With a spec, send the field book first, and then the spec's tables.")
    options["covariates"] = options.pop("covariate")
    options["contrasts"] = options.pop("contrast")
    return await _run(request, Job("analyze", spec, tables, options))


@router.post("/parse", openapi_extra=SPEC_BODY, responses=_REFUSALS)
async def parse(request: Request) -> Response:
    """A spec's YAML as JSON, unchecked, with every value as the text that was typed."""
    return await _run(request, Job("parse", (await read_body(request)).main))


@router.get("/design-types")
async def design_types(request: Request) -> list[dict[str, Any]]:
    """Each design type, with the JSON Schema of a spec of that type."""
    kinds = registry(request.app.state.plugins).design_types.values()
    return [{"name": kind.name, "description": kind.description, "schema": spec_schema([kind])} for kind in kinds]


@router.get("/schema")
async def schema(request: Request) -> dict[str, Any]:
    """The JSON Schema of any spec."""
    loaded = registry(request.app.state.plugins)
    return spec_schema(list(loaded.design_types.values()), loaded.families)


@router.get("/examples")
async def examples(request: Request) -> list[dict[str, str]]:
    """The shipped specs, and the plugins'."""
    texts = every_example(registry(request.app.state.plugins))
    return [{"name": name, "description": described(text), "spec": text} for name, text in texts.items()]


@router.get("/health")
async def health() -> dict[str, str]:
    """That the service is up, and its version."""
    return {"status": "ok", "version": __version__}


for _report in (advise, simulate, plan, analyze):  # the same, in the page's own words
    page_router.post(f"/{_report.__name__}")(_report)


@page_router.post("/{task}")
async def for_the_page(
    request: Request, task: Literal["questions", "open", "leaders", "take", "next", "verdict", "sizes"]
) -> Response:
    """The page's own requests. Most send its answers in place of a spec."""
    body = await read_body(request)
    return await _run(request, Job(task, body.main, body.tables))
