"""YAML to dicts, lists and text, each knowing its line.

Every scalar stays text, as typed: YAML's own typing would turn the labels NO, 010 and 1:2 into other things.
Numbers are read later, by the field that expects one. No tag can construct an object.
"""

import json
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import yaml

from ..errors import FieldError, InputError, KeyPath, Problem
from . import limits

NULLS = {"", "~", "null", "Null", "NULL"}
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_PLAIN_TYPES = ["str", "int", "float", "bool", "null", "seq", "map"]
_PLAIN_TAGS = {None, "!"} | {f"tag:yaml.org,2002:{name}" for name in _PLAIN_TYPES}
# Text pasted from a page or a word processor has no-break spaces where YAML needs ordinary ones.
_PASTED_SPACE = re.compile(r"^[ \xa0]+(?:-[ \xa0]+)?|(?<=[:,])\xa0[ \xa0]*", re.MULTILINE)
# JSON writes a rare character as two escapes, which YAML refuses. An escaped backslash is matched to skip it.
_ESCAPE_PAIR = re.compile(r"\\\\|(\\ud[89ab][0-9a-f]{2}\\ud[c-f][0-9a-f]{2})", re.IGNORECASE)
_TOO_DEEP = f"Nesting is deeper than the limit of {limits.NESTING} levels.", "Check the brackets and indentation."


class Entries(dict[str, Any]):
    """A YAML mapping that knows each key's line."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: dict[str, int] = {}


class Items(list[Any]):
    """A YAML list that knows each item's line."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: list[int] = []
        self.gaps: list[int] = []  # characters between neighbours in [a, b]: 1 means no space after the comma


@dataclass(frozen=True)
class SpecDocument:
    """A spec as dicts, lists and text, with the file that it came from."""

    data: Any
    file: str | None = None
    text: str | None = None

    @property
    def as_written(self) -> "SpecDocument":
        """The spec that the user gave, which this one may have been made from."""
        return self

    @contextmanager
    def placing(self) -> Iterator[None]:
        """Give any FieldError its file and line."""
        try:
            yield
        except FieldError as error:
            raise InputError(self.problem(error.key, str(error), error.fix)) from None

    def problem(self, path: KeyPath, message: str, fix: str | None) -> Problem:
        """Place a problem at a key, or at the nearest part of its path that exists."""
        node, line, key = self.data, 1 if self.file else None, ""
        for step in path:
            if isinstance(step, int):
                present = isinstance(node, list) and step < len(node)
            else:
                present = isinstance(node, dict) and step in node
            if present and isinstance(node, Entries | Items):
                line = node.lines[step] or line  # type: ignore[index]
            node = node[step] if present else None
            if isinstance(step, str):
                key += f".{step}" if key else step
            else:
                name = node.get("name") if isinstance(node, dict) else None
                key += f"[{name}]" if isinstance(name, str) and name else f"[item {step + 1}]"
        return Problem(message, fix, self.file, line, key[:200] or None, path=tuple(path))


PAGE_ANSWERS = "# The page's answers: "  # as it starts the last line of a plan that the page saves


def parse_yaml(text: str, file: str) -> SpecDocument:
    """Parse a spec's text. `file` is for error messages."""
    if "\xa0" in text:
        text = _PASTED_SPACE.sub(lambda match: match[0].replace("\xa0", " "), text)
    if text.lstrip().startswith("{"):
        text = _ESCAPE_PAIR.sub(lambda match: json.loads(f'"{match[1].lower()}"') if match[1] else match[0], text)
    try:
        return SpecDocument(_Builder(yaml.parse(text, _LOADER), file).document(), file, text)
    except yaml.YAMLError as error:
        raise InputError(_syntax_problem(error, text, file)) from None


def _syntax_problem(error: yaml.YAMLError, text: str, file: str) -> Problem:
    lines = text.split("\n")
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        line = next((n for n, row in enumerate(lines, 1) if re.search("[\0-\x08\x0b-\x1f\x7f-\x9f]", row)), 1)
        return Problem("There is a control character in the text.", "Retype this line.", file, line)
    index = min(error.problem_mark.line, len(lines) - 1)
    context = error.context or ""
    if "nesting depth" in str(error.problem):  # the scanner reads ahead, and can meet its own limit first
        return Problem(*_TOO_DEEP, file, index + 1)
    if "\t" in lines[index]:
        fix = "Use spaces in place of tabs."
    elif error.context_mark and ("flow" in context or "quoted" in context):
        fix = f"Close the bracket or quote opened on line {error.context_mark.line + 1}, and check its commas."
    else:
        fix = "Line up the keys of one section, put a space after each colon, and quote text that has one."
    if error.context_mark and "simple key" in context:
        index = error.context_mark.line
    return Problem(f"This is not valid YAML: {error.problem}.", fix, file, index + 1)


class _Builder:
    """Builds from the parser's events, so that every limit is checked before the rest is read."""

    def __init__(self, events: Iterator[Any], file: str) -> None:
        self.events, self.file = events, file
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0

    def refuse(self, event: Any, message: str, fix: str, key: str | None = None) -> InputError:
        return InputError(Problem(message, fix, self.file, event.start_mark.line + 1, key))

    def document(self) -> Any:
        found = None
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                data = self.value(next(self.events), 0)
                if data != "" and found is not None:
                    raise self.refuse(event, "The file holds more than one document.", "Remove this '---'.")
                found = found if data == "" else data
        return found

    def value(self, event: Any, depth: int) -> Any:
        before = self.values
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                fix = "Put quotes around text that starts with *."
                raise self.refuse(event, f"*{event.anchor} refers to no finished anchor above it.", fix)
            value, size = self.anchors[event.anchor]
            self.count(event, size)
            return value
        self.count(event, 1)
        if event.tag not in _PLAIN_TAGS:
            fix = "Remove it, or put quotes around text that starts with !."
            raise self.refuse(event, f"The YAML tag {event.tag} is not allowed.", fix)
        if isinstance(event, yaml.ScalarEvent):
            value = event.value
        elif depth >= limits.NESTING:
            raise self.refuse(event, *_TOO_DEEP)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self.items(depth + 1, bool(event.flow_style))
        else:
            value = self.keys(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before
        return value

    def count(self, event: Any, values: int) -> None:
        self.values += values
        if self.values > limits.VALUES:
            message = f"With its aliases expanded, the file is over the limit of {limits.VALUES:,} values."
            raise self.refuse(event, message, "Use fewer values or aliases.")

    def items(self, depth: int, flow: bool) -> Items:
        items, last_end = Items(), None
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.lines.append(event.start_mark.line + 1)
            if flow and last_end is not None:
                items.gaps.append(event.start_mark.index - last_end)
            last_end = event.end_mark.index
            items.append(self.value(event, depth))
        return items

    def keys(self, depth: int) -> Entries:
        keys, merged = Entries(), []
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            key = self.value(event, depth)
            if not isinstance(key, str):
                raise self.refuse(event, "A key must be a word.", "Check the brackets and colons.")
            if key in keys:
                message = f"This key is repeated: it is also on line {keys.lines[key]}."
                raise self.refuse(event, message, "Keep one of the two.", key)
            start = next(self.events)
            value = self.value(start, depth)
            sources = value if isinstance(value, list) else [value]
            if key == "<<" and all(isinstance(source, Entries) for source in sources):
                merged += sources
                continue
            is_null = isinstance(start, yaml.ScalarEvent) and not start.style and value in NULLS
            keys[key], keys.lines[key] = None if is_null else value, event.start_mark.line + 1
        for source in merged:
            for key in [key for key in source if key not in keys]:
                keys[key], keys.lines[key] = source[key], source.lines[key]
        return keys


def from_python(data: Mapping[str, Any]) -> SpecDocument:
    """A copy in plain dicts and lists, under the same limits as a file. Arrays and tuples become lists."""
    values = 0

    def copy(value: Any, path: KeyPath) -> Any:
        nonlocal values
        values += 1
        if len(path) > limits.NESTING or values > limits.VALUES:
            message = f"The spec is over the limit of {limits.NESTING} levels or {limits.VALUES:,} values."
            raise FieldError(message, key=path[:2], fix="Check for a list that holds itself.")
        if hasattr(type(value), "tolist"):
            value = value.tolist()
        if isinstance(value, Mapping):
            return {str(key): copy(item, (*path, str(key))) for key, item in value.items()}
        if isinstance(value, list | tuple | range):
            return [copy(item, (*path, index)) for index, item in enumerate(value)]
        return value

    try:
        return SpecDocument(copy(data, ()))
    except FieldError as error:
        raise InputError(SpecDocument(None).problem(error.key, str(error), error.fix)) from None
