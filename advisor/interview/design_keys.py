"""Questions for any design type's own keys, made from its JSON Schema and its plain words."""

import re
from collections.abc import Mapping
from typing import Any

from ..registry import DesignType
from ..spec import fields
from ..spec.roles import TableRoles
from ..spec.tables import TableSpec
from ..tables.preview import Preview
from . import readers
from .form import Form
from .question import TypedTreatments
from .roles import Roles
from .tables import ask_for_table, pick_column
from .treatments import ask_for_treatments

Schema = Mapping[str, Any]
_LAYOUT = "Which spreadsheet has the layout? It has a row for each {unit}."


class DesignQuestions:
    """Those of one design type. `tables` has each table that was named, by the start of its keys."""

    def __init__(self, form: Form, kind: DesignType) -> None:
        self.form, self.kind, self.words = form, kind, kind.plain_words
        self.schema, self.tables = kind.schema.model_json_schema(), dict[str, Preview | None]()

    def ask(self) -> None:
        """The usual keys, and then the rare ones."""
        own = dict(self.schema.get("properties", {}))
        if issubclass(self.kind.schema, TableRoles):
            if table := ask_for_table(self.form, "design.", self.words.questions.get("data", _LAYOUT)):
                Roles(self.form, "design.", table).ask_about_layout()
            self.tables["design."] = table
            own = {key: value for key, value in own.items() if key not in TableRoles.model_fields}
        required = [key for key in self.schema.get("required", ()) if key not in self.kind.defaults]
        self._keys("design.", {**self.schema, "properties": own, "required": required}, "More about the design")

    def _forms(self, schema: Schema) -> list[Schema]:
        """The forms that a value may take, with references followed and null left out."""
        if "$ref" in schema:
            return self._forms(self.schema["$defs"][schema["$ref"].rpartition("/")[2]])
        if options := schema.get("anyOf") or schema.get("oneOf"):
            return [found for option in options for found in self._forms(option)]
        return [] if schema.get("type") == "null" else [schema]

    @staticmethod
    def _own(key: str) -> str:
        """A key as plain words have it: with neither its start, nor the names of items."""
        return re.sub(r"\.\d+", "", key).removeprefix("design.")

    def _is_rare(self, key: str, name: str, parent: Schema) -> bool:
        own = self._own(key)
        worded = {one for one in self.words.questions if one == own or one.startswith(f"{own}.")}
        is_rare = worded <= set(self.words.rare) if self.words.questions else own in self.words.rare
        return name not in parent.get("required", ()) and (is_rare or name in parent.get("x-rare", ()))

    def _keys(self, prefix: str, parent: Schema, title: str | None, is_optional: bool = False) -> None:
        """`title` is that of the part for the rare keys. Without one, they are asked with the rest."""
        properties = parent.get("properties", {})
        if "data" in properties and self._forms(properties["data"])[0].get("format") == "table":
            text = self.words.questions.get(self._own(f"{prefix}data"), "Which spreadsheet is it?")
            self.tables[prefix] = ask_for_table(self.form, prefix, text, is_required=not is_optional)
            has_table = self.tables[prefix] is not None
            properties = {
                name: one for name, one in properties.items() if name not in TableSpec.model_fields and has_table
            }
        rare = [name for name in properties if title and self._is_rare(prefix + name, name, parent)]
        for name in [name for name in properties if name not in rare]:
            self._key(prefix, name, properties[name], name in parent.get("required", ()) and not is_optional)
        if rare and title:
            with self.form.optional(title) as is_wanted:
                for name in rare if is_wanted else ():
                    self._key(prefix, name, properties[name], False)

    def _text(self, key: str, schema: Schema) -> str:
        name = " ".join(self._own(key).replace("_", " ").split("."))
        return (
            self.words.questions.get(self._own(key)) or f"{name.capitalize()}? {schema.get('description', '')}".strip()
        )

    def _key(self, prefix: str, name: str, schema: Schema, is_required: bool) -> None:
        form, key, forms = self.form, prefix + name, self._forms(schema) or [{}]
        own, text = self._own(key), self._text(key, schema)
        kinds = {kind for one in forms for kind in fields.names(one.get("type", "string"))}
        items = [
            one for array in forms if "items" in array for one in self._forms(array["items"]) if "properties" in one
        ]
        details: dict[str, Any] = {"is_required": is_required, "default": self.words.defaults.get(own, "")}
        if forms[:2] == fields.LABELS_FORMS and "object" in kinds:
            is_optional = "default" in schema and schema["default"] is None
            ask_for_treatments(form, key, self.words.questions.get(own), own in self.words.factors, is_optional)
        elif forms == fields.LABELS_FORMS:
            form.ask(key, text, readers.count_or_names, **details)
            if own == "treatments":
                form.treatments[key] = TypedTreatments(False, [["", str(form.questions[-1].answer)]])
        elif items:
            form.saved(
                key,
                lambda saved: [
                    {"name": one} if isinstance(one, str) else one
                    for one in (saved if isinstance(saved, list) else [saved])
                ],
            )
            for item in form.items(key, text, items[0].get("title", "item").lower(), fewest=is_required):
                self._keys(f"{item}.", items[0], "More")
        elif "properties" in forms[0]:
            self._keys(f"{key}.", forms[0], None, is_optional=not is_required)
        elif own in self.words.columns and (table := self.tables.get(prefix)):
            named = next((one for one in table.columns if one.lower() in (name, name[:3])), "")
            pick_column(form, key, text, table.columns, is_required=is_required, default=named)
        elif kinds != {"object"}:
            self._plain(key, text, schema, forms[0], kinds, details)

    def _plain(
        self, key: str, text: str, schema: Schema, first: Schema, kinds: set[str], details: dict[str, Any]
    ) -> None:
        usual = self.kind.defaults.get(self._own(key), schema.get("default"))
        if kinds == {"boolean"} and isinstance(usual, bool):
            self.form.is_so(key, text, usual)
        elif values := ["true", "false"] if kinds == {"boolean"} else [str(one) for one in first.get("enum", ())]:
            choices = {"" if value == usual else value: value.replace("_", " ").capitalize() for value in values}
            self.form.choose(key, text, choices if "" in choices else {"": "Choose one"} | choices, **details)
        else:
            hint = (
                f"Without an answer, {usual}."
                if isinstance(usual, int | float | str) and not details["default"]
                else ""
            )
            read = readers.items if kinds == {"array"} else readers.one_or_more if "array" in kinds else fields.label
            read = readers.with_point if "number" in kinds and "array" not in kinds else read
            self.form.ask(key, f"{text} {hint}".strip(), read, **details)
