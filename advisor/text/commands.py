"""The arguments of a function of the API, as the words of its command."""

from collections.abc import Iterator, Mapping

from ..errors import flag_of

_OPPOSITES = {"together": "--apart", "fill_down": "--no-fill-down", "cumulative": "--no-cumulative"}


def flags(options: Mapping[str, object]) -> Iterator[str]:
    """A flag, and any value, for each of these arguments that is set."""
    for key, value in options.items():
        for item in value if isinstance(value, list | tuple) else [value]:
            if item is True or (item is False and key in _OPPOSITES):
                yield flag_of(key) if item else _OPPOSITES[key]
            elif item is not None and item is not False:
                yield from [flag_of(key), str(item)]
