"""The R code for a fitted model's means, pairs and contrasts, by emmeans."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ...stats.counts.margins import MarginInPoints
from ...stats.inference.outcomes import Claim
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
    yield from _about_points(study)
    compared = f'emmeans::contrast({_means(study, claim)}, {family}, adjust = "{_adjust(test)}")'
    yield from [f"emmeans::test({compared},", f"  {_held_to(study)})"] if claim.one_sided else [compared]


def _contrasts(study: Study) -> Iterator[str]:
    contrasts = study.questions.contrasts
    families: dict[object, list[str]] = defaultdict(list)
    for name, contrast in contrasts.items():
        family = contrast.family
        families[family if family.adjustment in ("tukey", "dunnett") else (family.adjustment, family.claim)].append(
            name
        )
    for members in families.values():
        family = contrasts[members[0]].family
        is_one_sided = family.claim.one_sided
        yield from _about_points(study) if is_one_sided else ()
        yield "emmeans::test(" * is_one_sided + f"emmeans::contrast({_means(study, family.claim)}, list("
        for name in members:
            numbers = [f"{value + 0:.10g}" for value in contrasts[name].contrasts[:, 0]]
            yield from call(f"  {text(name)} = c(", numbers, ")" if name == members[-1] else "),")
        # emmeans has Tukey's adjustment only for its own list of pairs. The multivariate t gives the same.
        adjustment = "mvt" if family.adjustment == "tukey" else _adjust(family.adjustment)
        yield f'), adjust = "{adjustment}")' + f", {_held_to(study)})" * is_one_sided
        if family.adjustment == "bonferroni" and len(members) < family.size:
            yield f"# The family has {family.size} in all, so multiply these p-values by {family.size}/{len(members)}."


def _means(study: Study, claim: Claim) -> str:
    """The means on the scale on which a claim is made."""
    return "emmeans::regrid(means)" if claim.one_sided and isinstance(study.natural.margin, MarginInPoints) else "means"


def _about_points(study: Study) -> Iterator[str]:
    if isinstance(study.natural.margin, MarginInPoints):
        yield "# The margin is in points. Near 0 or 100%, this test of it is too ready;"
        yield "# take that from 'advisor analyze'."


def _held_to(study: Study) -> str:
    """The arguments of a one-sided test: its side, and any margin."""
    if study.questions.test not in MARGIN_TESTS or study.alternative is None:
        return f'side = "{_side(study)}"'
    margin = study.natural.margin.size if study.natural.margin else study.alternative.difference
    return f'delta = {margin:.10g}, side = "{"equivalence" if study.questions.claim.equivalence else _side(study)}"'


def _side(study: Study) -> str:
    return "<" if study.questions.side == "lower" else ">"


def _adjust(test: str) -> str:
    return {"pair": "none", "dunnett": "mvt", **dict.fromkeys(MARGIN_TESTS, "none")}.get(test, test)
