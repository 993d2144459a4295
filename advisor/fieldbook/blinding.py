"""Codes in place of the treatments' names."""

import hashlib
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import count, product

from ..model.treatments import structure_in
from ..results.fieldbook import CodedLabel, FieldBook
from ..spec.planning import UNNAMED
from ..stats.levels import CARRY_OVER, TREATMENT
from ..stats.shuffling import Shuffler
from ..study.book_columns import book_names
from ..study.planned_trial import Study

# None is easily taken for another, and with a digit after them they are no number or date to a spreadsheet.
_LETTERS, _DIGITS = "FGHJKMPRTVWXY", "2346789"


def coded(book: FieldBook, study: Study) -> FieldBook:
    """Each factor of a factorial has codes of its own, so that the trial can be analysed while it is still blind."""
    labels, columns = study.design.treatment.labels, book_names(study).factors
    factorial, controls = structure_in(labels), [labels[at] for at in structure_in(labels).outside]
    levels = {column: [*factorial.factors[name], *controls] for name, column in columns.items()} or {
        TREATMENT: [*labels]
    }
    # The seed is printed on the book, so it must not give the codes by itself, nor with another trial's key.
    secret = hashlib.sha256(ascii([book.seed, coded_as(study), *labels, len(book.plots)]).encode()).hexdigest()
    drawn = iter(_codes([label for own in levels.values() for label in own], Shuffler(int(secret, 16))))
    codes = {column: {label: next(drawn) for label in own} for column, own in levels.items()}
    if columns:
        by_factor = [[codes[column][level] for level in factorial.levels_of(name)] for name, column in columns.items()]
        codes[TREATMENT] = {label: " + ".join(own) for label, *own in zip(labels, *by_factor, strict=True)}
    if study.base.previous is not None:
        codes[CARRY_OVER] = _of_carry_over(book, codes)
    # A covariate that goes with the treatment, such as its dose, would give that away.
    telling = [i for i in study.spaces.measured(study.every_covariate) if study.spaces.lies_in([TREATMENT], [i])]
    hidden = dict.fromkeys(book_names(study).covariates[name] for name in study.names(set(telling) - study.constant))
    treatment = codes[TREATMENT]
    return replace(
        book,
        plots=tuple(
            {**row, **hidden, **{name: own[str(row[name])] for name, own in codes.items()}} for row in book.plots
        ),
        map=tuple(replace(place, treatment=treatment[place.treatment]) for place in book.map),
        balance=tuple(
            replace(
                one,
                treatment_means=dict(sorted((treatment[label], mean) for label, mean in one.treatment_means.items())),
            )
            for one in book.balance
        ),
        class_counts=tuple(
            replace(one, units=dict(sorted((treatment[label], count) for label, count in one.units.items())))
            for one in book.class_counts
        ),
        key=tuple(
            CodedLabel(column=name, code=own[label], label=label) for name, own in codes.items() for label in own
        ),
    )


def coded_as(study: Study) -> str | None:
    """The name that the codes are drawn for: the trial's own, unless it had another when they were first drawn."""
    first = study.spec.plan.coded_as
    return study.spec.name if first is None else None if first == UNNAMED else first


def _of_carry_over(book: FieldBook, codes: Mapping[str, Mapping[str, str]]) -> dict[str, str]:
    """The codes for the treatment of the period before, which may be of only some of a factorial's factors."""
    whole = codes[TREATMENT]
    ends = {
        label[at:]: " + ".join(code.split(" + ")[label[:at].count(" + ") :])
        for label, code in whole.items()
        for at in _starts(label)
    }
    return {
        label: (ends | dict(whole)).get(label, label)
        for label in dict.fromkeys(str(row[CARRY_OVER]) for row in book.plots)
    }


def _starts(label: str) -> list[int]:
    return [found.end() for found in re.finditer(r" \+ ", label)]


def _codes(labels: Sequence[str], shuffler: Shuffler) -> list[str]:
    """A code for each label, at random. None is one of the labels."""
    letters = next(size for size in count(1) if len(_LETTERS) ** size * len(_DIGITS) >= 2 * len(labels))
    every, taken = map("".join, product(*[_LETTERS] * letters, _DIGITS)), {label.upper() for label in labels}
    pool = [code for code in every if code not in taken]
    return [pool[at] for at in shuffler.shuffle(len(pool))[: len(labels)]]
