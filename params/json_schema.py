"""A JSON Schema of `valuation.toml`, for an editor's completion. It is more lenient than the settings' own checks."""

import json
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue

from .settings import Settings

FILE = "valuation.schema.json"
# Every release's schema has these, in this compact spelling.
MARKS = (b'"title":"Settings"', b'"defaults":{"$ref":"#/$defs/Segment"')
DEFAULTS = "Any keys of a segment, which then hold for every segment that doesn't set them itself."


class _AsWritten(GenerateJsonSchema):
    def function_before_schema(self, schema: Any) -> JsonSchemaValue:
        """Such a key has a short form, as a path has for a source."""
        return {"anyOf": [super().function_before_schema(schema), {"type": ["string", "number", "array"]}]}

    def tagged_union_schema(self, schema: Any) -> JsonSchemaValue:
        return {"anyOf": [self.generate_inner(choice) for choice in schema["choices"].values()]}

    def nullable_schema(self, schema: Any) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])  # TOML has no null

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def field_is_required(self, field: Any, total: bool) -> bool:
        return False  # `[defaults]` or `--set` may give it


def is_own_schema(path: Path) -> bool:
    content = path.read_bytes()
    return all(mark in content for mark in MARKS)


def json_schema() -> str:
    schema = Settings.model_json_schema(schema_generator=_AsWritten)
    for table in schema["$defs"].values():
        if "anyOf" in table:  # pydantic puts this beside the table's two forms, where it would forbid every key
            table["anyOf"][0]["additionalProperties"] = table.pop("additionalProperties")
    schema["properties"]["defaults"] = {"$ref": "#/$defs/Segment", "description": DEFAULTS}
    files = schema["properties"]["sources"]["$ref"].rpartition("/")[2]
    by_sex = schema["$defs"][files]["properties"]["mortality"]["anyOf"]
    by_sex.append(by_sex[0]["additionalProperties"])
    return json.dumps({"$schema": _AsWritten.schema_dialect, **schema}, separators=(",", ":"), sort_keys=True) + "\n"
