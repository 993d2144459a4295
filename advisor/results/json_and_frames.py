"""Result records as JSON and as DataFrames."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import TYPE_CHECKING, Any, get_args, get_origin

from ..text.statements import Explained

if TYPE_CHECKING:
    import pandas as pd

SCHEMA_VERSION = 1
Tables = dict[str, tuple[Any, list[str], list[dict[str, Any]]]]  # by name: the record's class, the index, the rows


@dataclass(frozen=True)
class Recipe:
    """What makes a result again."""

    command: str = ""
    spec: object = None  # its text, or the dict that was given
    seed: int | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Report(Explained):
    """What the results of the public functions share. Each prints as its summary."""

    _recipe: Recipe = field(default=Recipe(), compare=False)

    def __repr__(self) -> str:
        return "\n".join(vars(self)["summary"])

    def to_dict(self) -> dict[str, Any]:
        """The JSON report, in plain dicts and lists."""
        # A design type's own fields stand beside the usual ones, and never replace one.
        usual: dict[str, Any] = {"schema_version": SCHEMA_VERSION} | _public(self)
        own, _ = usual.pop("data", {}), usual.pop("sections", None)
        return dict(_plain(usual | {key: value for key, value in own.items() if key not in usual}))


def per_model(models: Mapping[str, object], part: str, key: str) -> list[dict[str, Any]]:
    """A table's rows: one for each entry of every model's field `part`, with the entry's name under `key`."""
    found = ((name, getattr(model, part)) for name, model in models.items())
    return [{"model": name, key: label, **vars(one)} for name, some in found for label, one in some.items()]


def _public(record: object) -> dict[str, Any]:
    return {key: value for key, value in vars(record).items() if key[0] != "_"}


def _plain(value: Any) -> Any:
    if is_dataclass(value):
        value = _public(value)
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, tuple | list) else value


def frame_of(tables: Tables, table: str, data: Mapping[str, Any] | None = None) -> "pd.DataFrame":
    """One of some tables, or a list in `data`, as a DataFrame. Fields that hold tables of their own are left out."""
    import pandas as pd  # slow to import, and reports do not need it

    own = {name: rows for name, rows in (data or {}).items() if isinstance(rows, list)}
    if table not in tables and table in own:
        return pd.json_normalize(own[table])
    if table not in tables:
        raise ValueError(f"Unknown table {table!r}. The choices are: {', '.join([*tables, *own])}.")
    record, index, rows = tables[table]
    columns = [f for f in fields(record) if f.name not in index and f.name[0] != "_" and not _is_table(f.type)]
    types: dict[Any, str] = {float | None: "float64", int | None: "Int64", bool | None: "boolean"}
    frame = pd.DataFrame(rows, columns=[*index, *(column.name for column in columns)]).set_index(index)
    return frame.astype({column.name: types[column.type] for column in columns if column.type in types})


def _is_table(kind: Any) -> bool:
    return get_origin(kind) is Mapping or any(map(is_dataclass, get_args(kind)))
