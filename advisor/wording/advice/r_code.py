"""The recommended analysis as R code, for the filled-in field book."""

import math
from collections.abc import Iterator, Sequence

from ...model.term import Term
from ...stats.levels import CARRY_OVER, CELL, SITE_YEAR, TIME, TREATMENT, UNIT
from ...study.book_columns import book_names, outer_columns, size_column
from ...study.design.models import NamedModel
from ...study.design.times import time_steps
from ...study.goals.goal import MARGIN_TESTS
from ...study.planned_trial import Study
from .r_comparisons import comparisons
from .r_curve import curve_in_r
from .r_effects import effects_in_r, only_some_effects
from .r_reading import RNames, call, reading, text
from .r_responses import Columns, FitInR, response_in_r
from .r_summary import last_time_in_r, summary_in_r

_MOST_IN_A_GRID = 10_000
_MOST_LISTED = 200  # labels; past this, a mistyped one shows in their count


def r_code(study: Study, model: NamedModel, covariates: Sequence[str]) -> str:
    """R code that reads the book, fits a model with these covariates, and gives its means and comparisons."""
    code = _Code(study, model, covariates)
    lines = [
        *code.data(),
        *only_some_effects(study, code.names[TREATMENT]),
        *code.fit(),
        *comparisons(study, code.applied, code.treatments, code.options()),
        *effects_in_r(study, code.treatments),
        *code.response.on_own_scale,
        *curve_in_r(study),
    ]
    packages = ", ".join(map(text, sorted(code.packages | code.response.packages, key=str.lower)))
    return "\n".join(["# This needs these packages. Install them once:", f"# install.packages(c({packages}))", *lines])


class _Code:
    """One model's code. Its attributes hold the names that R knows the columns by."""

    def __init__(self, study: Study, model: NamedModel, covariates: Sequence[str]) -> None:
        design, structure, terms, book = study.design, study.structure, model.terms, book_names(study)
        self.study, self.model, self.terms, self.book, self.names = study, model, terms, book, RNames()
        applied = {TREATMENT: design.treatment.labels}  # a partial factorial's effects come from `effects_in_r`
        if design.factorial and book.factors:
            applied = {book.factors[name]: levels for name, levels in design.factorial.factors.items()}
        treatments = applied | ({TIME: structure.times} if terms.over_times else {})
        levels = [level for term in (*terms.fixed, *terms.random) for level in Term.named(term)]
        self.levels = [level for level in dict.fromkeys(levels) if level in design.factors]
        factors = [*dict.fromkeys([*structure.repeated_over, *(one for one in self.levels if one != SITE_YEAR)])]
        self.has_subsamples = structure.per_unit > 1
        units = [book.unit] if terms.observed == UNIT and (self.has_subsamples or structure.visits) else []
        self.balanced, quantities = study.fitted_for_balance
        self.labels = dict.fromkeys([*factors, *self.balanced, *units]) | structure.repeated_over | treatments
        self.labels |= {TIME: structure.visits} if structure.visits else {}
        self.baselines = [book.covariates[name] for name in study.linked_baselines if name in covariates]
        self.numbers = [study.spec.columns_to_fill[0], *(book.covariates[name] for name in covariates)]
        self.numbers += [name for name in quantities if name not in self.numbers]
        self.applied, self.treatments = self._named(list(applied)), self._named(list(treatments))
        self.unit = self._named(units or [*factors, *applied])  # together, these tell the units apart
        self.y, *self.xs = self._named(self.numbers)
        size = size_column(study)
        self.numbers += [size] if size else []
        columns = Columns(self.y, self.xs, self._named(list(self.labels)), size and self.names[size])
        self.planned = study.planned_model(terms)
        self.response = response_in_r(structure.family, columns, study.is_marginal(terms))
        self.packages = {"emmeans", "readxl"}  # `fit` adds those of its model
        # emmeans lists every combination of the fixed factors, up to a limit. Past that, it must average them first.
        grid = math.prod(map(study.cells.size, terms.fixed)) * len(study.questions.treatments)
        self.is_large = grid > _MOST_IN_A_GRID and not terms.interaction
        blocking = ", ".join(map(text, self._named(self._finest(terms.fixed))))
        self.nuisance = ""  # further arguments of emmeans
        if self.is_large:
            self.nuisance = f",\n  nuisance = c({blocking}), rg.limit = {_MOST_IN_A_GRID * 10}"

    def _named(self, columns: Sequence[str]) -> list[str]:
        return [self.names[column] for column in columns]

    def options(self) -> str:
        """The further arguments of emmeans. nlme's own df are far too many for what lies above the unit."""
        random = self._random_terms()
        found = self.response.for_means(has_random_terms=bool(random))
        if self.planned.model.serial and len(random) > 1 and not self.study.structure.is_counted:
            found += f", df = {min(self.study.ranks(self.model).error_dfs.values())}"
        return found + self.nuisance

    def data(self) -> Iterator[str]:
        """From the book to the rows that are fitted."""
        terms, over = self.terms, list(self.study.structure.repeated_over)
        goes_by_order = (
            self.study.questions.comparisons
            or self.study.questions.curve
            or self.study.questions.test in ("dunnett", *MARGIN_TESTS)
        )
        counted = {name: len(own) for name, own in self.labels.items() if own and len(own) > _MOST_LISTED}
        counted = {} if goes_by_order else counted
        family, summary = self.study.structure.family, self.study.structure.summary
        is_blind = bool(self.study.spec.plan.blind)
        yield from reading(self.names, self.labels | dict.fromkeys(counted), self.numbers, is_blind, family.labels)
        yield from (f"stopifnot(nlevels(trial${self.names[name]}) == {count})" for name, count in counted.items())
        if CARRY_OVER in self.levels:
            yield "# The first period's own effect holds its lack of carry-over. Any label will do"
            yield "# for it: that moves all the means by the same amount, and no difference."
            yield "trial$carry_over[trial$period == 1] <- trial$carry_over[trial$period == 2][1]"
            yield "trial <- droplevels(trial)"
        if terms.interaction or len(self.treatments) > 1 or terms.random:
            yield 'options(contrasts = c("contr.sum", "contr.poly"))'
        for x in self.xs if self.study.structure.visits else ():
            yield "# A starting value need be written only once for each unit."
            yield f"known <- with(trial, ave({x}, {', '.join(self.unit)}, FUN = function(x) mean(x, na.rm = TRUE)))"
            yield f"trial${x} <- ifelse(is.na(trial${x}), known, trial${x})"
        yield from last_time_in_r(self.names[TIME]) if summary and summary.rule.keeps_kind else ()
        yield from self.response.on_its_scale()
        yield from self._linked_baselines()
        if terms.observed == CELL or (self.has_subsamples and not terms.subsampled):
            yield from self.response.pooled("cell" if terms.observed == CELL else "unit")
        if summary and not summary.rule.keeps_kind:
            yield from summary_in_r(summary, self.y, self.names[TIME], self.unit)
        if self.xs:
            yield from ["trial <- na.omit(trial)", "# Centred, so that the means are at each covariate's average."]
            yield from (f"trial${x} <- trial${x} - mean(trial${x})" for x in self.xs)
        for level in [level for level in self.levels if level not in over]:
            if outer := [*over, *outer_columns(self.study.base, level)]:
                yield _joined(self.names[level], self._named([*outer, *([] if level == SITE_YEAR else [level])]))
        for name in self.balanced if over else ():
            yield _joined(self.names[name], self._named([*over, name]))

    def _linked_baselines(self) -> Iterator[str]:
        family = self.study.structure.family
        offset = f" + {family.baseline_offset}" if family.baseline_offset else ""
        for x in self._named(self.baselines):
            yield f"trial${x} <- {family.scale}(trial${x}{offset}) # a baseline is on the response's scale"

    def _replicate(self) -> tuple[str, str] | None:
        """Where a replicate has several rows at one time: a name for its column, and the line that makes that."""
        if not self.has_subsamples and self.terms.observed != CELL:
            return None
        name = self.names[" replicate"]
        return name, _joined(name, [*self.unit, *([self.names[TIME]] if self.terms.over_times else [])])

    def _formula(self, fixed: Sequence[str]) -> str:
        return f"{self.y} ~ {self._fixed_terms(fixed)}"

    def _fixed_terms(self, fixed: Sequence[str]) -> str:
        named = self._named(fixed)
        added, crossed = ([], [*named, *self.treatments]) if self.terms.interaction else (named, self.treatments)
        return " + ".join([*added, *self._named(self.balanced), *self.xs, " * ".join(crossed)])

    def _finest(self, fixed: Sequence[str]) -> list[str]:
        """Mixed models want no column that others hold, so a factor that a finer one lies within is left out."""
        return [one for one in fixed if not any(one in self.study.cells.coarser(other) for other in fixed)]

    def _random_terms(self) -> dict[str, list[str]]:
        """Each of the model's random terms but the residual, with the columns whose combinations are its classes."""
        layout, found = self.planned.model.layout, {}
        for term in self.planned.model.random[:-1]:
            if layout.coincide(term, layout.unit):
                continue
            name, columns = self.planned.noise_of(term), list[str]()
            for factor in Term.named(name):
                columns += self.applied if factor == TREATMENT else [self.names[self.book.factors.get(factor, factor)]]
            found[self.names[name]] = columns
        if layout.unit != layout.observation:  # it comes last, for nlme
            found[self.names[CELL] if len(self.unit) > 1 else self.unit[0]] = self.unit
        return found

    def fit(self) -> Iterator[str]:
        """The model and its F tests."""
        study, terms, model = self.study, self.terms, self.planned.model
        columns = self._random_terms()
        yield from (_joined(name, own) for name, own in columns.items() if len(own) > 1)
        random, formula = list(columns), self._formula(self._finest(terms.fixed))
        is_exact = not study.ranks(self.model).is_mixed and not study.losses
        fixed = self._fixed_terms(self._finest(terms.fixed))
        if own := [*self.response.own_fit(FitInR(fixed, random, self.treatments, self._replicate(), self.nuisance))]:
            yield from own
        elif not random:
            yield f"fit <- lm({formula if self.is_large else self._formula(terms.fixed)}, data = trial)"
            yield f'drop1(fit, ~ {" * ".join(self.treatments)}, test = "F")'
        elif model.serial:
            yield from self._over_times(formula, random)
        elif len(random) == 1 and is_exact and self._has_plain_strata():
            yield from self._in_strata(formula, random[0])
        else:
            yield from [*self._lmer(formula, random), 'anova(fit, ddf = "Kenward-Roger")']
            if any(model.errors_of(effect).keys() != {model.layout.observation} for effect in model.effects):
                yield "# Where lmer holds a variance at 0, its tests differ from those of"
                yield "# 'advisor analyze', which the power is for."
        if any(len(model.errors_of(effect)) > 1 for effect in model.effects):
            yield "# R has no quasi-F test. Take an effect that has one from 'advisor analyze'."

    def _lmer(self, formula: str, random: Sequence[str]) -> list[str]:
        self.packages |= {"lmerTest", "pbkrtest"}
        groups = " + ".join(f"(1 | {name})" for name in random)
        return [f"fit <- lmerTest::lmer({formula} +", f"  {groups}, data = trial)"]

    def _outer_factors(self) -> list[str]:
        """The fixed factors that the random terms lie within.

        They alone go into aov, as emmeans gives wrong standard errors if a factor lies in both strata.
        """
        terms, cells = self.terms, self.study.cells
        return [one for one in terms.fixed if all(one in cells.coarser(term) for term in terms.random)]

    def _has_plain_strata(self) -> bool:
        """Whether aov gives the right tests. Not if it leaves a crossover's periods in an error that is used."""
        model = self.planned.model
        uses_residual = any(model.random[-1] in model.errors_of(effect) for effect in model.effects)
        return not uses_residual or len(self._outer_factors()) == len(self.terms.fixed)

    def _in_strata(self, formula: str, error: str) -> Iterator[str]:
        """The exact tests of two strata, which hold only if the trial is still whole."""
        study, terms = self.study, self.terms
        rows = study.cells.size(terms.observed) * (len(study.structure.times) if terms.over_times else 1)
        rows *= study.structure.per_unit if terms.subsampled else 1
        outer = self._outer_factors()
        yield f"if (nrow(na.omit(trial)) == {rows}) {{"
        if len(outer) < len(terms.fixed):
            yield "  # The blocking changes only the residual, which tests no treatment."
        yield from [f"  fit <- aov({self._formula(self._finest(outer))} +", f"    Error({error}), data = trial)"]
        yield f"  emmeans::joint_tests(fit{self.nuisance})" if terms.covariates else "  summary(fit)"
        yield "} else { # with values missing, the strata are no longer exact"
        yield from (f"  {line}" for line in self._lmer(formula, [error]))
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
            yield "# Its df are far too many for an effect that is tested against anything"
            yield "# above the unit, as time is. Take those tests from 'advisor analyze'."
            yield "# For the same reason, the means are given the df of the treatments' error."
        self.packages.add("nlme")
        yield 'anova(fit, type = "marginal")'


def _joined(name: str, columns: Sequence[str]) -> str:
    return f"trial${name} <- with(trial, interaction({', '.join(columns)}, drop = TRUE))"
