"""The new command: an interview, written up as a commented spec, with its advice and its field book."""

import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from ..disk.files import check_book_path, check_free, write_file
from ..errors import FieldError, InputError, Problem
from .options import Force, Plugins, importing, option
from .output import progress_bar, registry_of, report, wrote
from .plan import book_files

if TYPE_CHECKING:
    from ..interview.form import Form
    from ..results.fieldbook import FieldBook

Output = Annotated[Path | None, option("FILE", "Where to write the spec. Default: ask.", "--output", "-o")]


def new(output: Output = None, force: Force = False, plugins: Plugins = None) -> None:
    """Answer some questions, to get a spec, its advice and its field book."""
    with importing():
        from ..api.advice import whole_advice
        from ..api.choice import chosen_for
        from ..api.fieldbook import book_for
        from ..choosing.request import load_request
        from ..interview.book import ask_about_book
        from ..interview.trial import ask_about_trial
        from ..study.loading import load_study
        from .interview import say

    check_free(output, force)
    registry = registry_of(plugins, warn=True)
    say('Enter takes what is in [brackets], and "I don\'t know" is an answer too. Ctrl+C stops.')

    def loaded(spec: dict[str, Any]) -> Any:
        if "choose" not in spec:
            return load_study(spec, registry)
        with progress_bar("Comparing") as progress:
            return chosen_for(load_request(spec, registry), progress)

    form, study = _until_valid({}, lambda form: ask_about_trial(form, registry), loaded)
    if "choose" in form.spec:
        report(study, "text", None, full=False)
        say(f"To see its advice, run: advisor advise {_saved(lambda path: study.write(path, force=force), output)}")
        if _wants_the_book():
            _write_book(book_for(load_study(study.spec, registry)), force)
        return
    path = _save_spec(form, output, force)
    say(f"After any change to it, run: advisor advise {path}")
    say()
    with progress_bar("Working") as progress:
        advice = whole_advice(study, progress=progress)
    report(advice, "text", None, full=False)
    if not _wants_the_book():
        return

    def both(form: "Form") -> None:
        ask_about_trial(form, registry)
        ask_about_book(form)

    form, book = _until_valid(form.answers, both, lambda spec: book_for(load_study(spec, registry)))
    _save_spec(form, path, force=True)
    _write_book(book, force)


def _wants_the_book() -> bool:
    from .interview import is_yes, say

    say()
    try:
        return is_yes("Do you want the field book for this trial now?")
    except InputError:  # there is no more input, and so no wish for a book
        return False


def _write_book(book: "FieldBook", force: bool) -> None:
    name = _file_name(
        "What shall the book be called? It may end in .xlsx, .pdf or .csv.",
        "book.xlsx",
        lambda one: check_book_path(one, force),
    )
    book._save(files := book_files(book, [name], None, None), force)
    report(book, "text", None)
    wrote(*files)


def _until_valid(
    answers: Mapping[str, Any], script: Callable[["Form"], object], use: Callable[[dict[str, Any]], Any]
) -> tuple["Form", Any]:
    """The form, and what `use` makes of its spec. While that is refused, an answer is asked for again."""
    from .interview import TerminalForm

    while True:
        script(form := TerminalForm(answers))
        try:
            if faulty := [one for one in form.questions if one.problem]:
                raise InputError(Problem(faulty[0].problem, path=faulty[0].path))
            return form, use(form.spec)
        except InputError as error:
            answers = _without_one(form, error.problems[0])


def _without_one(form: "Form", problem: Problem) -> dict[str, Any]:
    """The answers, less the one that the researcher wants to change."""
    from ..interview.readers import count
    from .interview import ask, say

    def nearness(index: int) -> int:
        path = form.questions[index].path
        return sum(path[: at + 1] == problem.path[: at + 1] for at in range(len(path)))

    def number(text: str) -> int:
        if int(count(text)) > len(form.questions):
            raise FieldError(f"There are only {len(form.questions)} answers.")
        return int(text)

    say()
    for index, one in enumerate(form.questions, 1):
        say(
            f"{index}. {one.text} {one.answer if isinstance(one.answer, str) else ', '.join(one.answer)}".replace(
                "\n", ", "
            ),
            "  ",
        )
    say(f"{problem.message} {problem.fix or ''}")
    chosen = ask("Which answer will you change?", number, str(max(range(len(form.questions)), key=nearness) + 1))
    return {key: answer for key, answer in form.answers.items() if key != form.questions[chosen - 1].key}


def _file_name(prompt: str, default: str, use: Callable[[Path], None]) -> Path:
    """Ask until `use` accepts the name, since the answers must not be lost."""
    from .interview import ask

    def read(name: str) -> Path:
        try:
            use(Path(name))
        except InputError as error:
            raise FieldError(error.problems[0].message, fix="Choose another name.") from None
        return Path(name)

    return ask(prompt, read, default)


def _save_spec(form: "Form", output: Path | None, force: bool) -> Path:
    from ..interview.spec_text import spec_text

    def save(path: Path) -> None:
        check_free(path, force)
        write_file(path, spec_text(form, _with_tables_from(form, path.parent)).encode())

    return _saved(save, output)


def _saved(save: Callable[[Path], None], output: Path | None) -> Path:
    """Where the spec was saved: at `output`, or if that fails or is not given, where the researcher says."""
    from .interview import say

    say()
    try:
        save(output) if output else None
    except InputError as error:
        output = None
        say(error.problems[0].message)
    wrote(path := output or _file_name("What shall the spec's file be called?", "trial.yaml", save))
    return path


def _with_tables_from(form: "Form", folder: Path) -> dict[str, Any]:
    """The spec, with its tables named as they are seen from its own folder."""
    spec = form.spec
    for one in [one for one in form.questions if one.kind == "table" and one.answer]:
        node, table = spec, Path(str(one.answer)).expanduser()
        for step in one.path[:-1]:
            node = node[str(step)]
        is_beside = table.resolve().anchor == folder.resolve().anchor and not table.is_absolute()
        node[str(one.path[-1])] = Path(os.path.relpath(table, folder) if is_beside else table.resolve()).as_posix()
    return spec
