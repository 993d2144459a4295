"""How far what a trial achieves may be from what was promised. Never widen these to pass."""

from grid.rates import ALPHA

POWER, TYPE_I_ERROR = 0.03, 0.015
MOST_REFUSED = 0.02  # the share of trials whose book the analysis cannot fit


def gaps(promised, achieved, has_course=False):
    """Each way in which a test could miss: its name, the margin, the gap, and the gap's standard error."""
    for name, stated in promised.items():
        found = achieved["tests"][name]
        yield f"power of {name}", POWER, stated["power"] - found["power"], found["power_se"]
        if has_course and name == "time":  # the times differ even where the treatments do not
            continue
        if stated["alpha"] is not None:
            yield f"type I error of {name}", TYPE_I_ERROR, stated["alpha"] - found["alpha"], found["alpha_se"]
        # A promise of too many false positives, or of far too few, is no better for being kept.
        yield f"excess of false positives in {name}", TYPE_I_ERROR, max(found["alpha"] - ALPHA, 0), found["alpha_se"]
        yield f"caution of {name}", ALPHA / 2, max(ALPHA - found["alpha"], 0), found["alpha_se"]
    yield "share of trials that are refused", MOST_REFUSED, achieved["refused"], 0.005


def misses(promised, achieved, has_course=False, doubt=0):
    """The gaps that are over their margins by more than `doubt` standard errors, in words."""
    return [
        f"{what}: {100 * gap:+.1f} points"
        for what, margin, gap, error in gaps(promised, achieved, has_course)
        if abs(gap) > margin + doubt * error
    ]
