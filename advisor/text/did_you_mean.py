"""Suggestions for a misspelt key, name or label."""

import difflib
from collections.abc import Iterable

from ..errors import first_few


def choose_from(word: str, choices: Iterable[str]) -> str:
    """The fix for an unknown word: the nearest choice, and the others if they are few."""
    options = {choice.casefold(): choice for choice in choices}
    near = difflib.get_close_matches(word.casefold()[:100], options, n=1, cutoff=0.62)
    listing = f"The choices are: {first_few([*options.values()], 20)}."
    return f"Did you mean '{options[near[0]]}'? {listing}" if near else listing
