"""Store a release. Run it at the released commit, from `tests`: python -m released.store released/COMMIT

The folder must already have its specs, its choices, its plugins and an empty `books`.
"""

import json
import sys
from pathlib import Path

from released.json_keys import write_keys
from released.results import analysed_workbook, described_workbooks, main_results, planned, results
from released.surface import surface

FOR_THE_APP = ("pens", "repeated", "germination", "split_plot")


def store(release):
    books = release / "books"
    for (job, name), book in planned(release).items():
        if job != "plan":
            continue
        book.write(books / f"{name}.csv")
        book.write(books / f"{name}.xlsx")
        if book.key:
            book.write_key(books / f"{name}-key.csv")
        if name in FOR_THE_APP:
            book.write_for_app(release / "app" / name)
    (release / "surface.txt").write_text("".join(f"{line}\n" for line in sorted(surface(release))), "utf-8")
    write_keys(release / "keys.json", results(release))
    lines = [
        f'"{path.stem}": {json.dumps(main_results(analysed_workbook(path)), ensure_ascii=False)}'
        for path in described_workbooks(release)
    ]
    (release / "analyses.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    store(Path(sys.argv[1]).resolve())
