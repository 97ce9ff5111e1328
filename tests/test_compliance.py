"""Each article has its row in the manual's table, and all that the row names exists."""

import ast
import json
import re
from importlib import import_module

import pytest

from bestimate.params.json_schema import json_schema
from support import ROOT

TABLE = re.findall(r"(?m)^\| (\d+ .*)\|$", (ROOT / "docs/compliance.md").read_text(encoding="utf-8"))
ROWS = [[cell.strip() for cell in row.split("|")] for row in TABLE]


def test_each_article_has_one_row():
    assert [int(row[0]) for row in ROWS] == [*range(17, 43), *range(55, 62), 260]


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row[0])
def test_the_settings_the_function_and_the_test_of_a_row_exist(row):
    _, _, what, settings, function, test = row
    schema = json.loads(json_schema())
    keys = {key for model in (schema, *schema["$defs"].values()) for key in model.get("properties", {})}
    assert set(re.findall(r"\w+", settings)) <= keys
    if not function:
        assert (what.startswith("Left to the user"), test) == (True, "")
        return

    module, _, name = function.strip("`").rpartition(".")
    assert callable(getattr(import_module(f"bestimate.{module}"), name))
    file, test_name = test.strip("`").split("::")
    statements = ast.parse((ROOT / "tests" / file).read_text(encoding="utf-8")).body
    assert test_name in [statement.name for statement in statements if isinstance(statement, ast.FunctionDef)]
