"""The application: the page, the API, and one form for every error."""

import ipaddress
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..errors import Problem
from ..report.html import TEMPLATES
from ..text.did_you_mean import choose_from
from ..version import __version__
from . import parameters
from .jobs import DROPPED, refusal, registry
from .routes import health, page_router, response_of, router
from .workers import Workers

_STATIC = Path(__file__).parent / "static"
# Named here, as Windows's registry can give a script the wrong type.
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_POLICY = "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
_HEADERS = {"Content-Security-Policy": _POLICY, "X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}


def create_app(plugins: str | None = None, local_only: bool = True) -> FastAPI:
    """The service, with this plugins file. With `local_only` it answers only to localhost."""
    registry(plugins)  # a faulty plugins file stops the start, and not each request

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        await app.state.workers.warm_up()
        yield

    # FastAPI's own documentation pages load scripts from a CDN.
    app = FastAPI(title="experiment-advisor", version=__version__, lifespan=lifespan, docs_url=None, redoc_url=None)
    app.state.plugins, app.state.workers = plugins, Workers(plugins)
    app.include_router(router)
    app.include_router(page_router)
    app.get("/health", include_in_schema=False)(health)
    for path in [*_STATIC.iterdir(), TEMPLATES / "report.css"]:
        _serve_file(app, "/" if path.name == "index.html" else f"/static/{path.name}", path)
    for kind in (HTTPException, RequestValidationError, ValidationError, ClientDisconnect):
        app.add_exception_handler(kind, _refuse)
    app.add_middleware(_Guard, local_only=local_only)
    return app


def _serve_file(app: FastAPI, route: str, path: Path) -> None:
    """Each file has a route of its own, so that no request ever names a path."""
    content = path.read_bytes()

    @app.get(route, include_in_schema=False)
    async def file() -> Response:
        return Response(content, media_type=_TYPES[path.suffix])


async def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, RequestValidationError | ValidationError):
        problems = [_problem(found, request.url.path) for found in error.errors()]
        return response_of(refusal(422, *problems[:10]))
    if isinstance(error, HTTPException):
        return response_of(refusal(error.status_code, Problem(error.detail)))
    return response_of(DROPPED)


def _problem(found: Mapping[str, Any], route: str) -> Problem:
    name, known = str(found["loc"][-1]), parameters.BY_ROUTE.get(route.rsplit("/", 1)[-1])
    if found["type"] == "extra_forbidden" and known:
        return Problem("Unknown parameter.", choose_from(name, known.model_fields), key=name)
    return Problem(f"{found['msg']}.", key=name)


def is_loopback(host: str) -> bool:
    """Whether a host name or address means this machine."""
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host.lower() == "localhost"


class _Guard:
    """Adds the headers. On loopback it also refuses other host names, which another site could point here."""

    def __init__(self, app: ASGIApp, local_only: bool) -> None:
        self.app, self.local_only = app, local_only

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        app = self.app
        if scope["type"] == "http" and self.local_only:
            host = Headers(scope=scope).get("host", "localhost")
            if not is_loopback(host if host.endswith("]") else host.rsplit(":", 1)[0]):
                problem = Problem("This service answers only to localhost.", "Start it with --host.")
                app = response_of(refusal(400, problem))
        await app(scope, receive, with_headers)
