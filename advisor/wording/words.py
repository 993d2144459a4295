"""Numbers, names and lists, as sentences and tables show them."""

import math
import os
import re
import shlex
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from ..contract.document import Table
from ..spec.uploads import Upload
from ..stats.levels import CELL, SITE, SITE_YEAR, SUBSAMPLE, TIME, TREATMENT, UNIT, YEAR
from ..stats.structure.terms import Terms
from ..tables import LeftOut
from ..text.commands import flags
from ..text.nouns import noun as noun, plural as plural, singular
from ..text.readers import either as either

ON_CELL_MEANS = ", on cell means"


def rounded(value: float, digits: int = 3) -> str:
    """A result, to this many significant digits."""
    if value and not 1e-4 <= abs(value) < 10 ** (digits + 4):
        return f"{value:.{digits - 1}e}"
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) - 0.05 else f"{value:#,.{digits}g}"


def to_precision(value: float, error: float | None) -> str:
    """An estimate, to the decimal place of its standard error's third digit."""
    if not error:
        return rounded(value, 5)
    decimals = 2 - int(np.floor(np.log10(error)))
    if not -6 <= decimals <= 7:
        return rounded(value, int(np.clip(3 + np.log10(abs(value) / error + 1), 3, 15)))
    return f"{value:z,.{max(decimals, 0)}f}"


def p_value(value: float) -> str:
    """A p-value in a table."""
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def p_is(value: float) -> str:
    """A p-value in a sentence: p = 0.021."""
    return "p < 0.001" if value < 0.001 else f"p = {p_value(value)}"


def given(value: float) -> str:
    """An input, in full but for rounding error."""
    return f"{value:,.10g}"


def difference(value: float) -> str:
    """A difference as it was typed, unless it was worked out from a percentage and has many digits."""
    return given(value) if float(f"{value:.4g}") == float(f"{value:.10g}") else rounded(value)


def ratio(difference: float) -> str:
    """A difference on the log or logit scale, as the ratio that it stands for. The cap keeps it finite."""
    return rounded(math.exp(min(difference, 700)))


def noise_key(key: str, unit: str = UNIT, treatment: str = TREATMENT, subsample: str | None = None) -> str:
    """What a key of `assume` stands for, in a researcher's words."""
    level = key.removesuffix("_sd")
    own = {
        "time_correlation": "the correlation between neighbouring times",
        "sigma": f"the SD between {plural(unit)}",
        CELL: f"the SD that the {plural(unit)} of one {treatment} in one block share",
        SUBSAMPLE: f"the SD between the {plural(subsample or SUBSAMPLE)} of one {unit}",
    }
    if level in own:
        return own[level]
    lasting = level.removesuffix(f"_{TIME}")
    outer = next((one for one in (SITE_YEAR, SITE, YEAR) if f"{lasting}_".startswith(f"{one}_")), lasting)
    if outer == lasting and lasting.endswith(f"_{TREATMENT}"):
        outer = lasting.removesuffix(f"_{TREATMENT}")
    each = noun(outer).replace("site year", "site-year")
    effect = lasting.removeprefix(outer).removeprefix("_")
    whose = f"each {treatment}'s effect" if effect == TREATMENT else f"the effect of {noun(effect)}"
    if lasting == level:
        return f"the SD of {whose} from {each} to {each}" if effect else f"the SD between {plural(level)}"
    if effect:
        return f"the SD of how {whose} changes with time, from {each} to {each}"
    return f"the SD by which each {each} drifts from one time to the next"


def key_noun(key: str) -> str:
    """A key of a spec as a noun: the last of its steps, or for a covariate's, its name too."""
    *path, last = key.split(".")
    last = {"sigma": "SD", "cv": "CV", "explains": "share explained", "icc": "ICC"}.get(last, noun(last))
    last = re.sub(r"\bsd$", "SD", "subsamples" if path[-1:] == ["subsamples"] else last)
    return f"{path[1]}: {last}" if len(path) > 1 and path[0] == "covariates" else last


def model_name(code: str) -> str:
    """A model's name in a table or a sentence: its code in the JSON, or a short name such as 'two-way ANCOVA'."""
    words = code.split("_")
    stem = "-".join(word for word in words if word != "ancova")
    return either(code, f"{stem} ANCOVA".strip() if "ancova" in words else stem)


def model_names(codes: Iterable[str]) -> str:
    """Several models' names as a list."""
    return listed([*map(model_name, codes)])


def noise_name(key: str) -> str:
    """A key of `assume` as it is written, or what it stands for."""
    return either(key, noise_key(key) if key == "sigma" or key.endswith("_sd") else noun(key))


def setting(key: str, value: str, meaning: str) -> str:
    """An assumption's sentence, without its full stop: a key, its value, and what it stands for."""
    return either(f"{key} = {value}: {meaning}", f"{capital(meaning)}: {value}")


def percent(value: float, decimals: int = 0) -> str:
    """A chance as a percentage, and never as 0% or 100% when it only rounds to that."""
    step = 10.0 ** -(decimals + 2)
    if value > 1 - step / 2:
        return f">{1 - step:.{decimals}%}"
    return f"<{step:.{decimals}%}" if value < step / 2 else f"{value:.{decimals}%}"


def in_words(value: float, decimals: int = 0) -> str:
    """A percentage in a sentence, where 'over' and 'under' stand for the signs."""
    return percent(value, decimals).replace(">", "over ").replace("<", "under ")


def chance(value: float, goal: float) -> str:
    """A power in a sentence, with enough digits to show that it misses a goal."""
    return in_words(value, next((d for d in (0, 1) if value >= goal or round(value, d + 2) < goal), 2))


def rate(value: float, alpha: float) -> str:
    """A type I error, with enough digits to set it against alpha."""
    return percent(value, max(1, int(np.ceil(-np.log10(alpha) - 1e-9)) - (alpha > 0.02)))


def share(value: float) -> str:
    """A share as a percentage, with up to four digits."""
    return f"{100 * value:.4g}%"


def counted(count: int, one: str, several: str | None = None) -> str:
    """A count with its noun: 1 block, 3 blocks."""
    return f"{count:,} {one if count == 1 else several or one + 's'}"


def listed(names: Sequence[str], most: int = 6) -> str:
    """Names in a sentence, with any past `most` only counted: a, b and 5 more."""
    return joined(names if len(names) <= most else [*names[: most - 1], f"{len(names) - most + 1:,} more"])


def cases(every: Sequence[Mapping[str, object]], most: int = 4) -> str:
    """The values of some keys in each of some cases: blocks = 3 and sites = 2; or blocks = 4 and sites = 2."""
    each = [joined([f"{key_noun(key)} = {value}" for key, value in one.items()]) for one in every]
    return "; or ".join(each if len(each) <= most else [*each[: most - 1], f"in {len(each) - most + 1:,} more cases"])


def joined(names: Sequence[str]) -> str:
    """Names in a sentence: a, b and c."""
    return " and ".join([", ".join(names[:-1]), names[-1]]) if len(names) > 1 else "".join(names)


def plurals(levels: Iterable[str]) -> str:
    """Several levels' names as a list: rows and columns."""
    return listed([*map(plural, levels)])


def classes(count: int, level: str) -> str:
    """A count of a level's classes: 6 whole plots."""
    return counted(count, noun(level), plural(level))


def model_named(title: str, terms: str) -> str:
    """A model's title, with its terms in brackets. That of a model on cell means already says so."""
    return f"{title} ({terms.removesuffix(ON_CELL_MEANS)})"


def term_names(terms: Terms) -> list[str]:
    """A model's terms, from the treatments on."""
    extras = {"interaction": terms.interaction, "covariates": terms.covariates}
    errors = [f"{noun(name)} error" for name in terms.random]
    errors += ["unit error"] if terms.subsampled or terms.over_times else []
    errors += ["error over the times"] if terms.over_times else []
    treatments = "treatments × times" if terms.over_times else "treatments"
    return [treatments, *map(plural, terms.fixed), *(name for name in extras if extras[name]), *errors]


def crossed(factors: Sequence[str]) -> str:
    """An interaction's name: A × B."""
    return " × ".join(factors)


def one(thing: str) -> str:
    """A noun with its article: a ratio, an odds ratio."""
    return f"{'an' if thing[0] in 'aeiou' else 'a'} {thing}"


def capital(text: str) -> str:
    """A text with its first letter in upper case."""
    return text[:1].upper() + text[1:]


def title_of(name: str, comparison: object) -> str:
    """An effect's or a contrast's name, in a sentence."""
    return crossed(getattr(comparison, "factors", [name]))


def dose_noun(name: str) -> str:
    """A dose that is read from a curve, in a sentence: economic optimum, or ED50."""
    return name.upper() if name.startswith("ed") else noun(name)


def notes(sentences: Mapping[str, object]) -> str:
    """A paragraph of those of the sentences whose condition holds."""
    return " ".join(sentence for sentence, applies in sentences.items() if applies)


def cell(value: float | None, show: Callable[[float], str] = rounded, simulated: object = False) -> str:
    """A figure in a table: a dash if there is none, and with ~ before it if it was simulated."""
    return "-" if value is None else f"~{show(value)}" if simulated else show(value)


def tenths(value: float) -> str:
    """A chance in a table, to a tenth of a point."""
    return percent(value, 1)


def rows_by_reason(left_out: Sequence[LeftOut], most: int) -> str:
    """The rows of a table that were left out, for up to `most` reasons."""
    rows: dict[str, list[str]] = defaultdict(list)
    for found in left_out:
        if str(found.row) not in rows[found.reason][-1:]:  # in a wide table, several values share a row
            rows[found.reason].append(str(found.row))
    lines = [f"{'Row' if len(found) == 1 else 'Rows'} {listed(found, 12)}: {reason}." for reason, found in rows.items()]
    return " ".join(lines if len(lines) <= most else [*lines[:most], "The JSON report lists the rest."])


def command_line(start: Sequence[str], options: Mapping[str, object]) -> str:
    """An advisor command, with a flag for each of these arguments that is set."""
    return typed(["advisor", *start, *flags(options)])


def typed(parts: Sequence[str]) -> str:
    """Some words of a command, as they are to be typed."""
    return " ".join(map(_quoted, parts))


def _quoted(word: str) -> str:
    """As both cmd.exe and a POSIX shell read it. Where no quoting serves both, as this system's does."""
    if re.fullmatch(r"[\w@+=:./-]+", word):
        return word
    if os.name != "nt" and re.search(r'[$`]|!(?![ =]|$)|\\(?=[\\"\n]|$)', word):
        return shlex.quote(word)
    return '"' + re.sub(r'(\\*)("|$)', lambda found: 2 * found[1] + (found[2] and '\\"'), word) + '"'


def analyze_command(table: object, options: Mapping[str, object]) -> str:
    """The command that analyses a table. It names a file without its folder, and a DataFrame as TABLE."""
    return command_line(["analyze", table.name if isinstance(table, Path | Upload) else "TABLE"], options)


def degrees(df: float) -> str:
    """Degrees of freedom, with a decimal if they are not whole."""
    return f"{df:,.0f}" if df == round(df) else f"{df:,.1f}"


def amount(count: int, several: str) -> str:
    """A count of a Size, whose noun a plugin gives only in the plural: 1 unit per cell, 4 units per cell."""
    things, *per = several.split(" per ")
    return counted(count, " per ".join([singular(things), *per]), several)


def table_of(rows: Sequence[Mapping[str, str | None]], text_columns: int = 1, note: str = "") -> Table:
    """A table from rows that give each cell under its header. A column that is None throughout is left out."""
    headers = [header for header in rows[0] if any(row[header] is not None for row in rows)]
    return Table(headers, [[row[header] or "" for header in headers] for row in rows], text_columns, note)
