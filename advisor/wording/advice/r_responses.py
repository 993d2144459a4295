"""The parts of the R code that depend on the kind of response. Each kind has a class, and `response_in_r` picks it."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...model.family import CountedFamily, ResponseFamily
from ...model.response_kind import ResponseKind

_NO_SUCH_FIT = "# R has no fit that is just that of 'advisor analyze', which the power is for."
_TOO_SMALL = "# In a small trial, this one's p-values are too small."
_BY_SATTERTHWAITE = ', lmer.df = "satterthwaite"'  # pbkrtest does not allow for weights in every version


class Columns(NamedTuple):
    """The names that R knows a book's columns by."""

    response: str
    covariates: Sequence[str]
    labels: Sequence[str]  # together, these tell the observations apart
    size: str | None  # a count's total or exposure


class FitInR(NamedTuple):
    """What a family's own fit needs of the model."""

    fixed: str  # the right side of a formula
    random: Sequence[str]
    treatments: Sequence[str]
    replicate: tuple[str, str] | None  # where one has several rows: its column's name, and the line that makes it
    nuisance: str  # further arguments of emmeans


class MeasuredInR:
    """A measurement, which R's Gaussian models fit as it stands."""

    on_own_scale: Sequence[str] = ()  # the lines that take the means back from the link's scale

    def __init__(self, family: ResponseFamily, columns: Columns) -> None:
        self.family, self.columns, self.y = family, columns, columns.response
        self.packages: set[str] = set()  # that its own fit needs

    def on_its_scale(self) -> Iterator[str]:
        """The lines that make the response ready to be pooled or fitted."""
        yield from ()

    def pooled(self, replicate: str) -> Iterator[str]:
        """The lines that leave one row for each `replicate`, a cell or a unit, at each time."""
        columns = self.columns
        averaged = f"cbind({', '.join([self.y, *columns.covariates])})" if columns.covariates else self.y
        yield f"# Each {replicate} is one replicate, so its mean is analysed."
        yield f"trial <- aggregate({averaged} ~ {' + '.join(columns.labels)}, trial, mean)"

    def for_means(self, has_random_terms: bool) -> str:
        """Further arguments of emmeans."""
        return ""

    def own_fit(self, model: FitInR) -> Iterator[str]:
        """The model and its tests. There are no lines where a Gaussian model will do."""
        yield from ()


class TransformedInR(MeasuredInR):
    """A measurement that is fitted on its link's scale."""

    on_own_scale = ('summary(means, type = "response")',)

    def for_means(self, has_random_terms: bool) -> str:
        """The argument that tells emmeans of the transformation."""
        return f', tran = "{self.family.scale}"'

    def on_its_scale(self) -> Iterator[str]:
        """The line that transforms the response."""
        yield f"trial${self.y} <- {self.family.scale}(trial${self.y})"


class CountInR(MeasuredInR):
    """A count over an exposure."""

    family: CountedFamily
    _per_unit = ", offset = 0"  # of exposure
    on_own_scale = TransformedInR.on_own_scale

    def on_its_scale(self) -> Iterator[str]:
        """The line that gives each count its size."""
        yield f"trial$.size <- {f'trial${self.columns.size}' if self.columns.size else 1}"

    def pooled(self, replicate: str) -> Iterator[str]:
        """The lines that add up each replicate's counts, and average its covariates."""
        summed = ", ".join([self.y, ".size", ".rows", *self.columns.covariates])
        yield "# The counts of one replicate are added up."
        yield "trial$.rows <- 1"
        yield f"trial <- aggregate(cbind({summed}) ~ {' + '.join(self.columns.labels)}, trial, sum)"
        yield from (f"trial${x} <- trial${x} / trial$.rows" for x in self.columns.covariates)

    def _formula(self, fixed: str) -> str:
        return f"{self.y} ~ {fixed} + offset(log(.size))"

    def own_fit(self, model: FitInR) -> Iterator[str]:
        """A quasi-likelihood fit; or with random terms, one that has a further term for each row."""
        family, formula = self.family.distribution.lower(), self._formula(model.fixed)
        if self.family.scale not in ("log", "logit"):
            family += f'(link = "{self.family.scale}")'
        yield _NO_SUCH_FIT
        if model.random:
            groups = " + ".join(f"(1 | {name})" for name in [*model.random, ".row"])
            yield from [_TOO_SMALL, "trial$.row <- factor(seq_len(nrow(trial)))"]
            yield from [f"fit <- lme4::glmer({formula} +", f"  {groups}, trial, {family})"]
            yield f"emmeans::joint_tests(fit{model.nuisance})"
            self.packages.add("lme4")
        else:
            yield "# This one takes the extra variance as a multiple of that from chance."
            yield from [f"fit <- glm({formula},", f"  quasi{family}, trial)"]
            yield f'drop1(fit, ~ {" * ".join(model.treatments)}, test = "F")'

    def for_means(self, has_random_terms: bool) -> str:
        """Further arguments of emmeans. Without the residual df, it would make z tests of a quasi-likelihood fit."""
        return self._per_unit + ("" if has_random_terms else ", df = df.residual(fit)")


class ProportionInR(CountInR):
    """A count out of a total."""

    _per_unit = ""

    def _formula(self, fixed: str) -> str:
        return f"cbind({self.y}, .size - {self.y}) ~ {fixed}"


class YesOrNoInR(TransformedInR):
    """A single yes or no in small or random blocks, which is fitted about its treatment's proportion."""

    def on_its_scale(self) -> Iterator[str]:
        """The line that drops the rows with no answer."""
        yield f"trial <- trial[!is.na(trial${self.y}), ]"

    def own_fit(self, model: FitInR) -> Iterator[str]:
        """Weighted least squares of the working values, as in the first round of the analysis's own fit."""
        y, by = f"trial${self.y}", ", ".join(f"trial${name}" for name in model.treatments)
        yield "# One yes or no says too little of its own block's odds, so it is fitted as a"
        yield "# straight line about its treatment's proportion. 'advisor analyze' goes on to"
        yield "# the adjusted proportions; take its result where those differ from the raw."
        yield f"half <- 0.5 / ave({y}, {by}, FUN = length)"
        yield f"share <- pmin(pmax(ave({y}, {by}), half), 1 - half)"
        yield "trial$.weight <- share * (1 - share)"
        yield f"trial$.logit <- qlogis(share) + ({y} - share) / trial$.weight"
        groups = "".join(f" + (1 | {name})" for name in model.random)
        yield f"fit <- {'lmerTest::lmer' if groups else 'lm'}(.logit ~ {model.fixed}{groups},"
        yield "  trial, weights = .weight)"
        yield f"emmeans::joint_tests(fit{_BY_SATTERTHWAITE if groups else ''}{model.nuisance})"
        self.packages |= {"lmerTest"} if groups else set()

    def for_means(self, has_random_terms: bool) -> str:
        """The arguments that tell emmeans of the scale, and of the df."""
        return super().for_means(has_random_terms) + (_BY_SATTERTHWAITE if has_random_terms else "")


class ScoreInR(MeasuredInR):
    """A score in ordered classes. Its means stay on the logit scale."""

    def on_its_scale(self) -> Iterator[str]:
        """The line that drops any class which was never scored."""
        yield f"trial${self.y} <- droplevels(trial${self.y})"

    def pooled(self, replicate: str) -> Iterator[str]:
        """No lines: scores keep their own rows, and the replicate becomes a random term."""
        yield from ()

    def own_fit(self, model: FitInR) -> Iterator[str]:
        """A proportional-odds model."""
        random = list(model.random)
        if model.replicate:
            name, line = model.replicate
            random.append(name)
            yield line
        groups = "".join(f" + (1 | {name})" for name in random)
        yield from [_NO_SUCH_FIT, _TOO_SMALL]
        yield from [
            f"fit <- ordinal::{'clmm' if random else 'clm'}({self.y} ~ {model.fixed}{groups},",
            "  data = trial)",
        ]
        if random:
            yield "# A variance of 0 would leave the fit no standard errors, so such a term goes."
            yield "kept <- names(Filter(function(one) one > 1e-6, ordinal::VarCorr(fit)))"
            yield f'terms <- c("{model.fixed}", sprintf("(1 | %s)", kept))'
            yield f"if (length(kept) < {len(random)}) fit <- do.call("
            yield "  if (length(kept)) ordinal::clmm else ordinal::clm,"
            yield f'  list(reformulate(terms, "{self.y}"), data = quote(trial)))'
        yield f"emmeans::joint_tests(fit{model.nuisance})"
        self.packages.add("ordinal")


_IN_R: dict[ResponseKind, type[MeasuredInR]] = {
    ResponseKind.MEASURED: MeasuredInR,
    ResponseKind.TRANSFORMED: TransformedInR,
    ResponseKind.COUNT: CountInR,
    ResponseKind.PROPORTION: ProportionInR,
    ResponseKind.SCORE: ScoreInR,
}


def response_in_r(family: ResponseFamily, columns: Columns, is_marginal: bool) -> MeasuredInR:
    """The code for a family's response. `is_marginal` is whether single individuals are in small or random blocks."""
    if is_marginal and family.scale == "logit":
        return YesOrNoInR(family, columns)
    return _IN_R[ResponseKind.of(family)](family, columns)
