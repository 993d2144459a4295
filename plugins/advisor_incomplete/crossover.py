"""The design type crossover: each subject gets several treatments in turn."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from advisor.plugin_api import (
    Count,
    Design,
    DesignSpec,
    EarlierTrial,
    Factor,
    Factorial,
    FieldError,
    Findings,
    Labels,
    Material,
    Model,
    PlainWords,
    Proposal,
    Shuffle,
    Size,
    Treatments,
    check_size,
    hookimpl,
    plural,
    rounded,
)

from .carry_over import carry_over
from .common import exchangeable
from .search.allocations import even_sizes
from .search.blocking import Blocking
from .search.draws import Integers
from .search.sequences import shortened, switchback, williams

_MOST_TREATMENTS, _MOST_PERIODS, _MOST_IN_A_STEP = 30, 60, 21


class Crossover(DesignSpec):
    """Each subject gets several treatments in turn, in sequences that are balanced for carry-over."""

    factor_names = ("subject", "period", "carry_over")
    plain_words = PlainWords(
        name="Crossover",
        use="Each animal gets several treatments in turn, and so is compared with itself.",
        picture=["ABDC", "", "BCAD", "", "CDBA", "", "DACB"],
        questions={
            "subjects": "How many {units} get the {treatments} in turn? Give their number, or their names.",
            "periods": "How many periods? Without an answer, one for each {treatment}.",
            "carry_over": "Could a {treatment} still act in the next period? The analysis then allows for that.",
            "sequences": "Which sequences? A switchback goes A, B, A, and suits a yield that falls steadily.",
            "groups": "Are the {units} of several kinds, such as breeds? Then name them, in the {units}' order.",
        },
        defaults={"subjects": "12"},
        rare=["sequences", "groups"],
        factors=["groups"],
    )

    treatments: Treatments
    subjects: Labels = Field(description="In all: a count, or their labels, group after group.")
    periods: Count | None = Field(None, description="Default: one for each treatment; for a switchback, 3.")
    sequences: Annotated[Literal["williams", "switchback"], BeforeValidator(lambda word: str(word).lower())] = (
        "williams"
    )
    groups: Treatments | None = Field(
        None, description="Kinds of subject, as many of each: {breed: [Holstein, Jersey]}."
    )
    carry_over: bool = Field(False, description="Whether the analysis allows for the treatment of the period before.")

    @property
    def _periods(self) -> int:
        return (
            self.periods if self.periods is not None else 3 if self.sequences == "switchback" else len(self.treatments)
        )

    @property
    def _kinds(self) -> int:
        return len(self.groups or [""])

    @cached_property
    def _labels(self) -> tuple[str, ...]:
        """The groups are a further factor of the treatments."""
        if self.groups is None:
            return self.treatments
        groups, own = (
            dict(one.factors) if isinstance(one, Factorial) else {name: one}
            for name, one in (("group", self.groups), ("trt", self.treatments))
        )
        own = {
            self.treatment_name if name == "trt" and self.treatment_name != "treatment" else name: one
            for name, one in own.items()
        }
        for name in groups.keys() & own.keys():
            raise FieldError(f"'{name}' is a factor of the treatments too.", key="groups", fix="Give it another name.")
        return Factorial(groups | own)

    def _sets(self, subjects: int) -> Integers:
        """The sequences (sets, treatments, periods) that one group's subjects go through in turn."""
        count, periods = len(self.treatments), self._periods
        if self.sequences == "switchback":
            return switchback(count, periods)
        return williams(count, periods) if periods >= count else shortened(count, periods, -(-subjects // count))

    def _sequences(self, subjects: int) -> Integers:
        """Each subject's treatments (subjects, periods)."""
        each = even_sizes(subjects, self._kinds).tolist()
        # A group that ends part of the way through a set leaves the rest of it to the next.
        skipped = np.cumsum([0, *each[:-1]]) * (each[0] % len(self.treatments) > 0)
        return np.concatenate(
            [np.resize(self._sets(n), (at + n, self._periods))[at:] for n, at in zip(each, skipped, strict=True)]
        )

    @cached_property
    def _step(self) -> int:
        """The fewest subjects with which each group is balanced; or, if those are too many, has a whole set."""
        count = len(self.treatments)
        sizes = range(count, max(_MOST_IN_A_STEP, 2 * count) + 1, count)
        balanced = (n for n in sizes if _is_balanced(np.resize(self._sets(n), (n, self._periods)), count))
        return next(balanced, count) * self._kinds

    def _problem(self, subjects: int) -> str | None:
        """Why there is no design with so many subjects."""
        count, periods = len(self.treatments), self._periods
        if subjects < count * self._kinds:
            return "are too few for each treatment to be in each period" + " in each group" * (self._kinds > 1)
        fitted = (count - 1) * (self._kinds + self.carry_over)
        return "leave nothing to estimate the error from" if (subjects - 1) * (periods - 1) <= fitted else None

    @cached_property
    def _fewest(self) -> int:
        step = len(self.treatments) * self._kinds
        return next(subjects for subjects in range(step, 10 * step, step) if not self._problem(subjects))

    @classmethod
    def keys_like(cls, earlier: EarlierTrial) -> dict[str, Any] | None:
        for periods in [one for one in earlier.groupings if "period" in one.name.lower()]:
            for subjects in [one for one in earlier.groupings if one is not periods and one.size == periods.count]:
                if subjects.count >= periods.size and not subjects.applied_whole:
                    return {"treatments": earlier.treatments, "subjects": subjects.count, "periods": periods.count}
        return None

    def build(self) -> Design:
        count, subjects, periods = len(self.treatments), len(self.subjects), self._periods
        if count > _MOST_TREATMENTS:
            message = f"{count:,} treatments is over a crossover's limit of {_MOST_TREATMENTS}."
            raise FieldError(message, key="treatments", fix="Use type incomplete_block, with the subjects as blocks.")
        if not (fewest := 3 if self.sequences == "switchback" else 2) <= periods <= _MOST_PERIODS:
            raise FieldError(
                f"This cannot be run in {periods:,} periods.", key="periods", fix=f"Give {fewest} to {_MOST_PERIODS}."
            )
        if self.carry_over and count == periods == 2:
            message = (
                "With two treatments in two periods, carry-over cannot be told from the subjects' own differences."
            )
            fix = "The nearest design has 3 periods (ABB and BAA). Or leave time enough between the two."
            raise FieldError(message, key="carry_over", fix=fix)
        if problem := self._problem(subjects):
            message = f"{subjects:,} {plural(self._subject)} {problem}."
            raise FieldError(message, key="subjects", fix=f"The nearest design has {self._fewest:,}.")
        check_size(treatments=len(self._labels), units=subjects * periods)
        found = self._design(subjects)
        if periods >= count and self.sequences == "williams":
            return found
        subject = np.arange(subjects).repeat(periods)
        efficiency = (
            Blocking((subject,), subject[None]).efficiency(self._sequences(subjects).ravel())
            if subjects <= 2000
            else None
        )
        return replace(found, efficiency_factor=efficiency)

    @property
    def _subject(self) -> str:
        return "subject" if self.unit_name in ("unit", "plot") else self.unit_name

    @property
    def _has_fixed_subjects(self) -> bool:
        """Unless the subjects' totals tell of some treatments or groups, nothing is gained by taking them as random."""
        is_complete = self.sequences == "williams" and self._periods % len(self.treatments) == 0
        return is_complete and self.groups is None and not self.carry_over

    def _design(self, subjects: int) -> Design:
        sequences, sizes = self._sequences(subjects), even_sizes(subjects, self._kinds)
        subject, period = np.indices(sequences.shape).reshape(2, -1)
        treatments = np.arange(self._kinds).repeat(sizes)[:, None] + self._kinds * sequences
        is_named = subjects == len(self.subjects)
        factors = {"subject": Factor(self.subjects, subject) if is_named else Factor.numbered(subject)}
        factors["period"] = Factor.numbered(period)
        if self.carry_over:
            factors["carry_over"] = Factor(
                ["none", *self.treatments], np.where(period, np.roll(sequences, 1).ravel() + 1, 0)
            )
        size = partial(Size, noun=plural(self._subject), current=subjects, smallest=self._fewest)
        return Design(
            treatment=Factor(self._labels, treatments.ravel()),
            factors=factors,
            strata=["subject"] * (self.groups is not None),
            classifying=[] if self.groups is None else list(getattr(self.groups, "factors", None) or ["group"]),
            counts=np.ones_like(subject),
            models=self._models(),
            baseline="carry_over" if self.carry_over else "crossover",
            sizes={
                "subjects": size(
                    build=lambda count: None if self._problem(count) else self._design(count), step=self._step
                )
            },
            randomise=partial(_randomised, treatments, sizes),
            how_randomised=f"{'Within each group, the' if self.groups else 'The'} sequences are allotted at random.",
            exchangeable=exchangeable(self._labels),
            previous=np.where(period, np.arange(len(period)) - 1, -1),
        )

    def _models(self) -> list[Model]:
        def model(name: str, title: str, fixed: list[str], covariates: bool = False) -> Model:
            usual = partial(Model, name=name, title=title, covariates=covariates)
            if self._has_fixed_subjects:
                return usual(factors=["subject", *fixed])
            return usual(factors=fixed, in_strata=True) if self.groups else usual(factors=fixed, random=["subject"])

        found = [
            Model(name="one_way", title="the one-way ANOVA"),
            model("crossover", "the crossover analysis", ["period"]),
            Model(name="ancova", title="ANCOVA with periods", factors=["period"], covariates=True),
            model("crossover_ancova", "the crossover analysis with covariates", ["period"], True),
        ]
        carried = partial(model, fixed=["period", "carry_over"])
        return found + self.carry_over * [
            carried("carry_over", "the crossover analysis with carry-over"),
            carried("carry_over_ancova", "the crossover analysis with carry-over and covariates", covariates=True),
        ]

    def remarks(self, sds: Mapping[str, float], sed: float | None) -> Findings:
        sequences = self._sequences(len(self.subjects))
        is_fixed = self._has_fixed_subjects or not sds
        found = carry_over(sequences, None if is_fixed else (sds.get("subject", 0) / sds["unit"]) ** 2)
        without = None if sed is None or self.groups else sed / (found.sed_ratio or 1) if self.carry_over else sed
        with_it = without * found.sed_ratio if without and found.sed_ratio else None
        summary = [self._balance(sequences)]
        if found.sed_ratio is None:
            summary.append("Carry-over cannot be estimated in this design, so leave time enough between the periods.")
        else:
            figures = f", from {rounded(without)} to {rounded(with_it)}" if without and with_it else ""
            change = f"raises a difference's standard error by {found.sed_ratio - 1:.0%}{figures}"
            change = change if found.sed_ratio > 1.005 else "costs next to no precision"
            summary.append(f"Allowing for carry-over{', as these figures do,' * self.carry_over} {change}.")
        if not self.carry_over and abs(found.bias) > 0.005:
            summary.append(
                f"These figures take it that there is none; any that there is would put a difference out by "
                f"{abs(found.bias):.0%} of its size."
            )
        assumptions = ["Only the period before can carry over, and by the same amount whatever follows it."]
        assumptions += ["The groups are not randomised, so a difference between them may have other causes."] * (
            self._kinds > 1
        )
        if self.sequences == "switchback":
            assumptions.append(
                "A steady trend of a subject's own cancels out of a difference, but counts as error here. "
                "The analysis can take it out, if you ask for a trend over each subject's periods."
            )
        figures_by_name = {
            "sed_ratio": found.sed_ratio,
            "sed_without": without,
            "sed_with": with_it,
            "bias": found.bias,
        }
        return Findings(summary=summary, sections=[], data={"carry_over": figures_by_name}, assumptions=assumptions)

    def _balance(self, sequences: Integers) -> str:
        count, subjects = len(self.treatments), len(sequences)
        if _is_balanced(sequences, count):
            return "Each treatment follows each other equally often."
        step = count * self._kinds
        larger = range(subjects // step * step + step, max(4 * subjects, step * count) + 1, step)
        nearest = next((one for one in larger[:12] if _is_balanced(self._sequences(one), count)), None)
        text = "Some treatments follow each other more often than others"
        return f"{text}; {nearest:,} {plural(self._subject)} would balance that." if nearest else f"{text}."


def _is_balanced(sequences: Integers, count: int) -> bool:
    pairs = np.bincount((sequences[:, :-1] * count + sequences[:, 1:]).ravel(), minlength=count**2)
    return not np.ptp(pairs[~np.eye(count, dtype=bool).ravel()])


def _randomised(treatments: Integers, sizes: Integers, shuffle: Shuffle) -> Integers:
    return np.concatenate([own[shuffle(len(own))] for own in np.split(treatments, np.cumsum(sizes)[:-1])]).ravel()


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    """The design type crossover."""
    return {"crossover": Crossover}


@hookimpl
def advisor_propose_designs(material: Material) -> Iterator[Proposal]:
    """Whole sets of sequences, in as many periods as there are treatments, in fewer, and in whole rounds more."""
    count = len(material.treatments)
    if material.field is not None:
        return
    if material.periods < 2:
        yield Proposal(title="a crossover", why_not="Each animal can take only one treatment.")
        return
    most = min(material.periods, count + (count == 2 and material.carry_over))
    rounds = min(material.periods, _MOST_PERIODS) // count
    for periods in sorted({2, max(most - 1, 2), most, *(count * one for one in (2, rounds) if 2 <= one <= rounds)}):
        keys = {"treatments": material.treatments, "subjects": material.units // count * count, "periods": periods}
        keys |= {"carry_over": True} if material.carry_over else {}
        yield Proposal(title=f"a crossover in {periods} periods", design={"type": "crossover"} | keys)
