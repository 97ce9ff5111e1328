"""Every key, column and step says what it means, and the description reaches the places where users look."""

import json
import re
import runpy

import duckdb
import pytest

from bestimate.flows.engine.graph import STEPS
from bestimate.params.json_schema import json_schema
from bestimate.schemas import catalogue
from bestimate.schemas.listings import Versions
from support import ROOT, full_book

TOOL = runpy.run_path(ROOT / "tools/build_reference.py")


def is_one_sentence(text):
    without_abbreviations = re.sub(r"`[^`]+`|\bArt\. ", "X", text or "")
    return bool(re.fullmatch(r"[A-Z](?:(?!\. ).){10,}\.", without_abbreviations))


@pytest.mark.parametrize(
    ("text", "is_one"),
    [(None, False), ("The share", False), ("The share of it. Or not.", False), ("The ratio of Art. 42 (0.5).", True)],
)
def test_what_counts_as_one_sentence(text, is_one):
    assert is_one_sentence(text) == is_one


def test_every_key_has_a_description_of_one_sentence():
    models = TOOL["tables_of_settings"]()
    lacking = [
        f"{keys[0]}.{name}"
        for model, keys in models.items()
        for name, field in model.model_fields.items()
        if not is_one_sentence(field.description)
    ]
    assert lacking == []
    assert [keys[0] for model, keys in models.items() if not model.__doc__] == []


def test_every_public_column_has_a_description_of_one_sentence():
    models = catalogue.public_models()
    lacking = [
        f"{name}.{column}"
        for name, model in models.items()
        for column, description in model.column_descriptions().items()
        if not is_one_sentence(description)
    ]
    assert lacking == []
    assert [name for name, model in models.items() if not model.summary()] == []


def test_every_step_says_what_it_gives():
    assert [step.name for step in STEPS if not TOOL["what_it_gives"](step)] == []


def test_the_json_schema_describes_every_key():
    schema = json.loads(json_schema())
    forms = [form for table in (schema, *schema["$defs"].values()) for form in table.get("anyOf", [table])]
    keys = [(name, key) for form in forms for name, key in form.get("properties", {}).items()]
    assert len(keys) > 500
    assert [name for name, key in keys if "description" not in key] == []


def test_the_warehouse_and_sql_have_every_column_s_description_as_its_comment(tmp_path):
    book = full_book(tmp_path / "book")
    assert book.cli("run").status == 0
    query = "select schema_name, table_name, column_name, comment from duckdb_columns() where not internal"
    with duckdb.connect(str(book.store / "warehouse.duckdb"), read_only=True) as warehouse:
        rows = warehouse.sql(query).fetchall()
        [(summary,)] = warehouse.sql("select comment from duckdb_tables() where table_name = 'tails'").fetchall()

    models = catalogue.public_models()
    assert summary == models["tails"].summary()
    assert {("main", "versions"), ("main", "steps"), ("latest", "claims")} <= {row[:2] for row in rows}
    for _, table, column, comment in rows:
        model = Versions if column == "version" else models[table]
        assert comment == model.column_descriptions()[column]
    catalogue_rows = book.cli("sql", "from duckdb_columns() where not internal", "--format", "json").rows()
    assert {
        (row["schema_name"], row["table_name"], row["column_name"], row["comment"]) for row in catalogue_rows
    } == set(rows)
