"""The R code for a fitted model's means, pairs and contrasts, by emmeans."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ...stats.counts.margins import MarginInPoints
from ...study.goals.goal import MARGIN_TESTS
from ...study.planned_trial import Study
from .r_reading import call, text

_USUAL_ALPHA = 0.05  # of emmeans


def comparisons(study: Study, applied: Sequence[str], treatments: Sequence[str], options: str) -> Iterator[str]:
    """The means of the `treatments`, which are those `applied` at any times; the goal's pairs; and the contrasts.

    `options` are further arguments of emmeans.
    """
    questions, claim = study.questions, study.questions.claim
    of_pairs = questions.test != "overall" and not questions.aims
    alpha = study.spec.goal.alpha
    options += "" if alpha == _USUAL_ALPHA else f", level = {1 - alpha:.10g}"
    yield f"(means <- emmeans::emmeans(fit, ~ {' * '.join(applied if of_pairs else treatments)}{options}))"
    if claim.one_sided and not claim.equivalence and questions.side is None:
        yield '# Higher values are taken to be better. If lower ones are, use side = "<".'
    if of_pairs:
        yield from _pairs(study)
    if of_pairs and questions.contrasts and applied != treatments:
        yield f"(means <- emmeans::emmeans(fit, ~ {' * '.join(treatments)}{options}))"
    yield from _contrasts(study)


def _pairs(study: Study) -> Iterator[str]:
    test, claim = study.questions.test, study.questions.claim
    family = '"revpairwise"' if claim.one_sided else '"pairwise"'
    if test == "dunnett" or test in MARGIN_TESTS or (claim.one_sided and study.control):
        family = f'"trt.vs.ctrl", ref = {study.control + 1}'
    means, side = "means", f'side = "{_side(study)}"'
    if test in MARGIN_TESTS and study.alternative:
        margin = study.natural.margin.size if study.natural.margin else study.alternative.difference
        held = "equivalence" if claim.equivalence else _side(study)
        side = f'delta = {margin:.10g}, side = "{held}"'
    if isinstance(study.natural.margin, MarginInPoints):
        yield "# The margin is in points. Near 0 or 100%, this test of it is too ready;"
        yield "# take that from 'advisor analyze'."
        means = "emmeans::regrid(means)"
    compared = f'emmeans::contrast({means}, {family}, adjust = "{_adjust(test)}")'
    yield from [f"emmeans::test({compared},", f"  {side})"] if claim.one_sided else [compared]


def _contrasts(study: Study) -> Iterator[str]:
    contrasts = study.questions.contrasts
    is_one_sided = study.questions.claim.one_sided and study.questions.test not in MARGIN_TESTS
    families: dict[object, list[str]] = defaultdict(list)
    for name, contrast in contrasts.items():
        adjustment = contrast.family.adjustment
        families[contrast.family if adjustment in ("tukey", "dunnett") else adjustment].append(name)
    for members in families.values():
        yield "emmeans::test(" * is_one_sided + "emmeans::contrast(means, list("
        for name in members:
            numbers = [f"{value + 0:.10g}" for value in contrasts[name].contrasts[:, 0]]
            yield from call(f"  {text(name)} = c(", numbers, ")" if name == members[-1] else "),")
        # emmeans has Tukey's adjustment only for its own list of pairs. The multivariate t gives the same.
        adjustment = contrasts[members[0]].family.adjustment
        yield (
            f'), adjust = "{"mvt" if adjustment == "tukey" else _adjust(adjustment)}")'
            + f', side = "{_side(study)}")' * is_one_sided
        )


def _side(study: Study) -> str:
    return "<" if study.questions.side == "lower" else ">"


def _adjust(test: str) -> str:
    return {"pair": "none", "dunnett": "mvt", **dict.fromkeys(MARGIN_TESTS, "none")}.get(test, test)
