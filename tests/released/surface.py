"""The public surface, as lines of text. A later release may add lines, and may never lose one."""

import dataclasses
import inspect

import pydantic
import typer

import advisor
from advisor import plugin_api
from advisor.cli import app
from advisor.registry import hooks
from advisor.web.app import create_app
from released.results import results

BY_NAME = {"models", "effects", "contrasts", "means", "mean_intervals", "pairs", "shrunken_means", "responses"}


def arguments(name, function):
    """Each with its place and default. The required ones share a line, so that one more is a break too."""
    parameters = inspect.signature(function).parameters.values()
    named = [one for one in parameters if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD) and one.name[0] != "_"]
    yield f"python {name} requires {sorted(one.name for one in named if one.default is one.empty)}"
    for place, one in enumerate(named):
        yield f"python {name} takes {one.name}" + ("" if one.kind is one.KEYWORD_ONLY else f" at {place}")
        if isinstance(one.default, str | int | float | tuple | None):
            yield f"python {name} defaults {one.name} to {one.default!r}"


def members(name, kind):
    yield from (f"python {name} is a {base.__name__}" for base in kind.__mro__ if base.__module__ == "builtins")
    if issubclass(kind, pydantic.BaseModel):
        yield from (f"python {name}.{field}" for field in kind.model_fields)
    elif dataclasses.is_dataclass(kind) or inspect.isfunction(kind.__init__):
        yield from arguments(name, kind)
    for base in [base for base in kind.__mro__ if base.__module__.startswith("advisor")]:
        for member in [member for member in vars(base) if not member.startswith(("_", "model_"))]:
            yield f"python {name}.{member}"
            if inspect.isroutine(found := getattr(kind, member, None)) and callable(found):
                yield from arguments(f"{name}.{member}", found)


def python_names():
    names = {name: getattr(advisor, name) for name in advisor.__all__}
    names |= {f"plugin_api.{name}": getattr(plugin_api, name) for name in plugin_api.__all__}
    for name, found in names.items():
        yield f"python {name}"
        if inspect.isfunction(found):
            yield from arguments(name, found)
        elif inspect.isclass(found) and found.__module__.startswith("advisor"):
            yield from members(name, found)
    for name in [name for name in vars(hooks) if name.startswith("advisor_")]:
        yield f"hook {name}"
        yield from (f"hook {name} gets {argument}" for argument in inspect.signature(getattr(hooks, name)).parameters)


def flags(words, command):
    yield f"command {words} requires {[one.opts[0] for one in command.params if one.required]}"
    for one in command.params:
        repeats = ", repeated" if one.multiple else ""
        yield from (f"command {words} {flag}" for flag in [*one.opts, *one.secondary_opts, one.opts[0] + repeats])
    for name, inner in getattr(command, "commands", {}).items():
        yield from flags(f"{words} {name}", inner)


def routes():
    service = create_app()
    yield from (f"route {route.path}" for route in service.routes if hasattr(route, "path"))
    for path, methods in service.openapi()["paths"].items():
        for method, route in methods.items():
            parameters = route.get("parameters", ())
            yield f"route {method} {path} requires {[one['name'] for one in parameters if one['required']]}"
            yield from (f"route {method} {path} takes {one['name']}" for one in parameters)
            yield from (
                f"route {method} {path} reads {kind}" for kind in route.get("requestBody", {}).get("content", ())
            )


def json_fields(path, value):
    """The type of every field that has a value. Models, and others that go by name, are written as *.

    The lines of all the results are pooled. json_keys.py holds each result to its own keys.
    """
    if isinstance(value, dict):
        by_name = path.rsplit(".", 1)[-1] in BY_NAME
        for key, item in value.items():
            yield f"json {path}.{'*' if by_name else key}"
            yield from (f"json {path} has {key}" for _ in range(by_name and path.endswith(("models", "pairs"))))
            yield from json_fields(f"{path}.{'*' if by_name else key}", item)
    elif isinstance(value, list):
        yield from (line for item in value for line in json_fields(f"{path}[]", item))
    elif value is not None:
        yield f"json {path} is {'a number' if type(value) in (int, float) else type(value).__name__}"


def surface(folder):
    lines = {*python_names(), *flags("advisor", typer.main.get_command(app)), *routes()}
    return lines | {line for (job, _), one in results(folder).items() for line in json_fields(job, one.to_dict())}
