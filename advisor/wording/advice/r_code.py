"""The recommended analysis as R code, for the filled-in field book."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from ...study.book_columns import book_names, outer_columns, size_columns
from ...study.goal import MARGIN_TESTS
from ...study.models import NamedModel
from ...study.planned_trial import Study
from ...study.times import time_steps
from ...variation_levels import CARRY_OVER, CELL, SITE_YEAR, TIME, TREATMENT, UNIT
from .r_reading import RNames, call, reading, text

_MOST_LISTED = 200  # labels; past this, a mistyped one shows in their count


def r_code(study: Study, model: NamedModel, covariates: Sequence[str]) -> str:
    """R code that reads the book, fits a model with these covariates, and gives its means and comparisons."""
    code = _Code(study, model, covariates)
    back = ['summary(means, type = "response")'] if study.natural else []
    return "\n".join([*code.data(), *code.fit(), *_comparisons(study, code.applied, code.treatments), *back])


class _Code:
    """One model's code. Its attributes hold the names that R knows the columns by."""

    def __init__(self, study: Study, model: NamedModel, covariates: Sequence[str]) -> None:
        design, structure, terms, book = study.design, study.structure, model.terms, book_names(study)
        self.study, self.model, self.terms, self.book, self.names = study, model, terms, book, RNames()
        applied = {TREATMENT: design.treatment.labels}
        if design.factorial and book.factors:
            applied = {book.factors[name]: levels for name, levels in design.factorial.factors.items()}
        treatments = applied | ({TIME: structure.times} if terms.over_times else {})
        levels = [level for term in (*terms.fixed, *terms.random) for level in term.split(":")]
        self.levels = [level for level in dict.fromkeys(levels) if level in design.factors]
        factors = [*dict.fromkeys([*structure.repeated_over, *(one for one in self.levels if one != SITE_YEAR)])]
        self.has_subsamples = (structure.subsamples or 1) > 1
        units = [book.unit] if terms.observed == UNIT and (self.has_subsamples or terms.over_times) else []
        self.labels = dict.fromkeys([*factors, *units]) | structure.repeated_over | treatments
        self.numbers = [study.spec.responses[0], *(book.covariates[name] for name in covariates)]
        self.applied, self.treatments = self._named(list(applied)), self._named(list(treatments))
        self.unit = self._named(units or [*factors, *applied])  # together, these tell the units apart
        self.y, *self.xs = self._named(self.numbers)
        self.size = next(iter(size_columns(study)), None)
        self.numbers += [self.size] if self.size else []

    def _named(self, columns: Sequence[str]) -> list[str]:
        return [self.names[column] for column in columns]

    def data(self) -> Iterator[str]:
        """From the book to the rows that are fitted."""
        terms, over = self.terms, list(self.study.structure.repeated_over)
        goes_by_order = self.study.questions.contrasts or self.study.questions.test in ("dunnett", *MARGIN_TESTS)
        counted = {name: len(own) for name, own in self.labels.items() if own and len(own) > _MOST_LISTED}
        counted = {} if goes_by_order else counted
        yield from reading(
            self.names, self.labels | dict.fromkeys(counted), self.numbers, bool(self.study.spec.plan.blind)
        )
        yield from (f"stopifnot(nlevels(trial${self.names[name]}) == {count})" for name, count in counted.items())
        if CARRY_OVER in self.levels:
            yield "# The first period's own effect holds its lack of carry-over. Any label will do"
            yield "# for it: that moves all the means by the same amount, and no difference."
            yield "trial$carry_over[trial$period == 1] <- trial$carry_over[trial$period == 2][1]"
            yield "trial <- droplevels(trial)"
        if terms.interaction or len(self.treatments) > 1 or terms.random:
            yield 'options(contrasts = c("contr.sum", "contr.poly"))'
        for x in self.xs if terms.over_times else ():
            yield "# A starting value need be written only once for each unit."
            yield f"known <- with(trial, ave({x}, {', '.join(self.unit)}, FUN = function(x) mean(x, na.rm = TRUE)))"
            yield f"trial${x} <- ifelse(is.na(trial${x}), known, trial${x})"
        is_pooled = terms.observed == CELL or (self.has_subsamples and not terms.subsampled)
        if self.study.spec.response.type == "log":
            yield f"trial${self.y} <- log(trial${self.y})"
        if self.study.structure.is_counted:
            yield from self._totals(is_pooled)
        elif is_pooled:
            averaged = f"cbind({', '.join([self.y, *self.xs])})" if self.xs else self.y
            yield f"# Each {'cell' if terms.observed == CELL else 'unit'} is one replicate, so its mean is analysed."
            yield f"trial <- aggregate({averaged} ~ {' + '.join(self._named(list(self.labels)))}, trial, mean)"
        if self.xs:
            yield from ["trial <- na.omit(trial)", "# Centred, so that the means are at each covariate's average."]
            yield from (f"trial${x} <- trial${x} - mean(trial${x})" for x in self.xs)
        for level in [level for level in self.levels if level not in over]:
            if outer := [*over, *outer_columns(self.study.base, level)]:
                yield _joined(self.names[level], self._named([*outer, *([] if level == SITE_YEAR else [level])]))

    def _totals(self, is_pooled: bool) -> Iterator[str]:
        yield f"trial$.size <- {f'trial${self.names[self.size]}' if self.size else 1}"
        if is_pooled:
            yield "# The counts of one replicate are added up."
            summed = ", ".join([self.y, ".size", ".rows", *self.xs])
            yield "trial$.rows <- 1"
            yield f"trial <- aggregate(cbind({summed}) ~ {' + '.join(self._named(list(self.labels)))}, trial, sum)"
            yield from (f"trial${x} <- trial${x} / trial$.rows" for x in self.xs)

    def _counted(self, formula: str, random: Sequence[str]) -> Iterator[str]:
        is_share, terms = self.study.spec.response.type == "proportion", formula.partition(" ~ ")[2]
        family = "binomial" if is_share else "poisson"
        formula = f"cbind({self.y}, .size - {self.y}) ~ {terms}" if is_share else f"{formula} + offset(log(.size))"
        yield "# R has no fit that is just that of 'advisor analyze', which the power is for."
        if random:
            yield "# In a small trial, this one's p-values are too small."
            yield "trial$.row <- factor(seq_len(nrow(trial)))"
            groups = " + ".join(f"(1 | {name})" for name in [*random, ".row"])
            yield from [f"fit <- lme4::glmer({formula} +", f"  {groups}, trial, {family})", "emmeans::joint_tests(fit)"]
        else:
            yield "# This one takes the extra variance as a multiple of that from chance."
            yield from [f"fit <- glm({formula},", f"  quasi{family}, trial)"]
            yield f'drop1(fit, ~ {" * ".join(self.treatments)}, test = "F")'

    def _formula(self, fixed: Sequence[str]) -> str:
        named = self._named(fixed)
        added, crossed = ([], [*named, *self.treatments]) if self.terms.interaction else (named, self.treatments)
        return f"{self.y} ~ {' + '.join([*added, *self.xs, ' * '.join(crossed)])}"

    def _finest(self, fixed: Sequence[str]) -> list[str]:
        """Mixed models want no column that others hold, so a factor that a finer one lies within is left out."""
        return [one for one in fixed if not any(one in self.study.cells.coarser(other) for other in fixed)]

    def fit(self) -> Iterator[str]:
        """The model and its F tests."""
        study, terms, cells, site = self.study, self.terms, self.study.cells, self.study.site_factor
        kept = [term for term in terms.random if terms.subsampled or cells.size(term) < cells.size(terms.observed)]
        fresh = [f"{term}:{TIME}" for term in [site, *kept] if terms.over_times and term and term.split(":")[0] == site]
        random = []
        for term in [*sorted(kept, key=cells.size), *fresh]:
            random.append(self.names[term])
            if ":" in term:
                own = [
                    self.applied if one == TREATMENT else [self.names[self.book.factors.get(one, one)]]
                    for one in term.split(":")
                ]
                yield _joined(random[-1], [name for names in own for name in names])
        if terms.over_times or terms.subsampled:
            random.append(self.names[CELL] if len(self.unit) > 1 else self.unit[0])
            yield from [_joined(random[-1], self.unit)] if len(self.unit) > 1 else []
        formula = self._formula(self._finest(terms.fixed))
        if study.structure.is_counted:
            yield from self._counted(formula, random)
        elif not random:
            yield f"fit <- lm({self._formula(terms.fixed)}, data = trial)"
            yield f'drop1(fit, ~ {" * ".join(self.treatments)}, test = "F")'
        elif terms.over_times and len(study.structure.times) > 2:
            yield from self._over_times(formula, random)
        elif len(random) == 1 and not study.ranks(self.model).is_mixed and not study.spec.assume.loss:
            yield from self._in_strata(formula, random[0], kept)
        else:
            yield from [*_lmer(formula, random), 'anova(fit, ddf = "Kenward-Roger")']
            if not study.ranks(self.model).is_mixed and not study.spec.assume.loss:
                yield "# Where lmer holds a variance at 0, its tests differ from the exact ones"
                yield "# of 'advisor analyze', which the power is for."

    def _in_strata(self, formula: str, error: str, kept: Sequence[str]) -> Iterator[str]:
        """The exact tests of two strata, which hold only if the trial is still whole."""
        study, terms = self.study, self.terms
        rows = study.cells.size(terms.observed) * (len(study.structure.times) if terms.over_times else 1)
        rows *= (study.structure.subsamples or 1) if terms.subsampled else 1
        # emmeans gives wrong standard errors if a fixed factor lies in both strata, as blocks within sites do.
        outer = [one for one in terms.fixed if all(one in study.cells.coarser(term) for term in kept)]
        yield f"if (nrow(na.omit(trial)) == {rows}) {{"
        if len(outer) < len(terms.fixed):
            yield "  # The blocking changes only the residual, which tests no treatment."
        yield from [f"  fit <- aov({self._formula(self._finest(outer))} +", f"    Error({error}), data = trial)"]
        yield "  emmeans::joint_tests(fit)" if terms.covariates else "  summary(fit)"
        yield "} else { # with values missing, the strata are no longer exact"
        yield from (f"  {line}" for line in _lmer(formula, [error]))
        yield from ['  anova(fit, ddf = "Kenward-Roger")', "}"]

    def _over_times(self, formula: str, random: Sequence[str]) -> Iterator[str]:
        """Of R's usual packages only nlme has AR(1) errors, and it nests its groups. So all but the unit go in one."""
        *others, unit = random
        steps, groups, path = time_steps(self.study.structure.times), f"{unit} = ~1", unit
        step, whole = self.names[" step"], self.names[" all"]  # no column's name starts with a space
        yield from call(f"trial${step} <- c(", [f"{one:.10g}" for one in steps], f")[trial${self.names[TIME]}]")
        if others:
            yield f"trial${whole} <- 1"
            blocks = [f"nlme::pdIdent(~ 0 + {name})" for name in others]
            blocked = blocks[0] if len(blocks) == 1 else "nlme::pdBlocked(list(\n    " + ",\n    ".join(blocks) + "))"
            groups, path = f"{whole} = {blocked}, {groups}", f"{whole} / {unit}"
        errors = "corAR1" if all(one.is_integer() for one in steps) else "corCAR1"
        yield from [f"fit <- nlme::lme({formula},", f"  random = list({groups}),"]
        yield f"  correlation = nlme::{errors}(0.3, ~ {step} | {path}),"
        yield '  data = trial, na.action = na.omit, control = list(opt = "optim"))'
        yield "# The power is for the Kenward-Roger tests of 'advisor analyze'."
        yield "# nlme has none, so its p-values differ a little."
        if others:
            yield "# For effects that are tested between sites or whole plots, its df are"
            yield "# far too many. Take those tests from 'advisor analyze'."
        yield 'anova(fit, type = "marginal")'


def _joined(name: str, columns: Sequence[str]) -> str:
    return f"trial${name} <- with(trial, interaction({', '.join(columns)}, drop = TRUE))"


def _lmer(formula: str, random: Sequence[str]) -> list[str]:
    return [f"fit <- lmerTest::lmer({formula} +", f"  {' + '.join(f'(1 | {name})' for name in random)}, data = trial)"]


def _comparisons(study: Study, applied: Sequence[str], treatments: Sequence[str]) -> Iterator[str]:
    questions, claim = study.questions, study.questions.claim
    of_pairs = questions.test != "overall" and not questions.aims
    more = {"count": ", offset = 0", "log": ', tran = "log"'}.get(study.spec.response.type, "")
    yield f"(means <- emmeans::emmeans(fit, ~ {' * '.join(applied if of_pairs else treatments)}{more}))"
    if claim.one_sided and not claim.equivalence and study.spec.response.better is None:
        yield '# Higher values are taken to be better. If lower ones are, use side = "<".'
    if of_pairs:
        yield from _pairs(study)
    if of_pairs and questions.contrasts and applied != treatments:
        yield f"(means <- emmeans::emmeans(fit, ~ {' * '.join(treatments)}{more}))"
    yield from _contrasts(study)


def _pairs(study: Study) -> Iterator[str]:
    test, claim = study.questions.test, study.questions.claim
    family = '"revpairwise"' if claim.one_sided else '"pairwise"'
    if test in ("dunnett", *MARGIN_TESTS):
        family = f'"trt.vs.ctrl", ref = {study.control + 1}'
    compared, side = f'emmeans::contrast(means, {family}, adjust = "{_adjust(test)}")', f'side = "{_side(study)}"'
    if test in MARGIN_TESTS and study.alternative:
        held = "equivalence" if claim.equivalence else _side(study)
        side = f'delta = {study.alternative.difference:.10g}, side = "{held}"'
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
    return "<" if study.spec.response.better == "lower" else ">"


def _adjust(test: str) -> str:
    return {"pair": "none", "dunnett": "mvt", **dict.fromkeys(MARGIN_TESTS, "none")}.get(test, test)
