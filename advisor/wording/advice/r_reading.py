"""The R code that reads a filled-in field book, and the names that R knows its columns by."""

import json
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence

_RESERVED = {"if", "else", "repeat", "while", "function", "for", "in", "next", "break"}
_RESERVED |= {"TRUE", "FALSE", "NULL", "NA", "NaN", "Inf"}

_READING = """\
file <- if (file.exists("book.csv")) "book.csv" else "book.xlsx"
# Where decimals have commas, a spreadsheet saves CSV with semicolons.
separator <- function(file) {
  fields <- function(sep) count.fields(file, sep, "\\"", comment.char = "")[1]
  if (isTRUE(fields(";") > fields(","))) ";" else ","
}
read_text <- function(file) read.csv(file, sep = separator(file),
  colClasses = "character", check.names = FALSE, na.strings = "",
  fileEncoding = "UTF-8-BOM")
book <- if (endsWith(file, ".xlsx")) {
  readxl::read_xlsx(file, col_types = "text")
} else {
  read_text(file)
}
# In a CSV book, an apostrophe keeps a label such as -N from being a formula.
plain <- function(text) trimws(sub("^'(['[:space:]]*[-+=@])", "\\\\1", text))
column <- function(name) {
  at <- match(plain(name), plain(names(book)))
  if (is.na(at)) stop("The book has no column ", name)
  plain(book[[at]][rowSums(!is.na(book)) > 0])
}
checked <- function(name, found, missing = c()) {
  unknown <- setdiff(column(name)[is.na(found)], missing)
  if (length(unknown)) stop("Unknown in ", name, ": ", toString(unknown))
  found
}
labelled <- function(name, labels = unique(column(name)))
  checked(name, factor(column(name), plain(labels)))
has_commas <- endsWith(file, ".csv") && separator(file) == ";"
numbers <- function(name) {
  text <- if (has_commas) chartr(",", ".", column(name)) else column(name)
  checked(name, suppressWarnings(as.numeric(text)),
    c(NA, "", "NA", ".", "-", "*", intToUtf8(8211:8212, TRUE)))
}"""
_DECODING = """\
key <- read_text("book-key.csv")
for (own in split(key, key$column)) {
  name <- own$column[1]
  book[[name]] <- c(own$label, book[[name]])[
    match(book[[name]], c(own$code, book[[name]]))]
}"""


class RNames(dict[str, str]):
    """Each column's name in R, made when it is first asked for. nlme cannot take a name that needs backticks."""

    def __missing__(self, column: str) -> str:
        letters = unicodedata.normalize("NFKD", column).encode("ascii", "ignore").decode()
        name = "_".join(re.findall(r"[A-Za-z0-9_.]+", letters)) or "x"
        name = name if name[0].isalpha() and name not in _RESERVED else f"x{name}"
        while name in self.values():
            name += "_"
        self[column] = name
        return name


def text(label: str) -> str:
    """A label as an R string."""
    return json.dumps(label, ensure_ascii=False)


def call(start: str, items: Sequence[str], end: str = ")") -> Iterator[str]:
    """A call with these arguments, in lines that fit a terminal."""
    line = start
    for index, item in enumerate(items):
        item += "," if index < len(items) - 1 else end
        if len(line) + len(item) > 72:
            yield line
            line = "   "
        line += item if line.endswith("(") else f" {item}"
    yield line


def reading(
    names: RNames,
    factors: Mapping[str, Sequence[str] | None],
    numbers: Sequence[str],
    is_blind: bool,
    classes: Sequence[str] = (),
) -> Iterator[str]:
    """Code that leaves these columns in `trial`. It stops at a label that is not among a factor's, if it has any.

    With `classes`, the first of the `numbers` is a score that has those.
    """
    yield from [*_READING.splitlines(), *(_DECODING.splitlines() if is_blind else ()), "trial <- data.frame("]
    for column, labels in factors.items():
        start = f"  {names[column]} = labelled({text(column)}"
        if labels is None:
            yield f"{start}),"
        elif list(labels) == [str(number + 1) for number in range(len(labels))]:
            yield f"{start}, 1:{len(labels)}),"
        else:
            yield from call(f"{start}, c(", [*map(text, labels)], ")),")
    if classes:
        score, *numbers = numbers
        start = f"  {names[score]} = checked({text(score)}, ordered(column({text(score)}), c("
        yield from call(start, [*map(text, classes)], ")),")
        yield f'    c(NA, "", "NA", ".", "-", "*", intToUtf8(8211:8212, TRUE))){"," if numbers else ")"}'
    for at, column in enumerate(numbers, 1):
        yield f"  {names[column]} = numbers({text(column)}){',' if at < len(numbers) else ')'}"
