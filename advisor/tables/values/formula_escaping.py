"""A spreadsheet runs a CSV cell that starts with = + - or @. An apostrophe before it keeps it text."""

import re

# A label that already has apostrophes there gets one more, so that taking one off always gives it back.
_FORMULA = re.compile(r"['\s]*[=+\-@]")


def guarded(text: str) -> str:
    """A text with an apostrophe before it, if a spreadsheet would run it."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    """A text without the apostrophe that `guarded` gave it."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
