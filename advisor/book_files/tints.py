"""Pale colours for the plots of a map. Each has a lightness of its own, so that they differ in grey too."""

import colorsys
from collections.abc import Sequence

MOST_TINTS = 24
_HUES = (202, 26, 164, 327, 56, 265, 100, 0)  # in degrees; the first five are Okabe and Ito's, for colour-blind readers
_DARKEST, _LIGHTEST = 0.66, 0.95  # as greys, from black at 0; black text is clear on all of them
_GREY_WEIGHTS = (0.299, 0.587, 0.114)  # ITU-R BT.601


def tints(names: Sequence[str]) -> dict[str, str]:
    """A colour such as #9ccbe8 for each name; for none, if there are too many to tell apart."""
    if len(names) > MOST_TINTS:
        return {}
    step = (_LIGHTEST - _DARKEST) / max(len(names) - 1, 1)
    return {name: _tint(_HUES[at % len(_HUES)], _DARKEST + at * step) for at, name in enumerate(names)}


def _tint(hue: float, grey: float) -> str:
    """The hue, mixed with white or with black until it is that grey."""
    pure = colorsys.hsv_to_rgb(hue / 360, 0.55, 0.88)
    own = sum(weight * channel for weight, channel in zip(_GREY_WEIGHTS, pure, strict=True))
    mixed = [1 - (1 - channel) * (1 - grey) / (1 - own) if grey > own else channel * grey / own for channel in pure]
    return "#" + "".join(f"{round(255 * channel):02x}" for channel in mixed)
