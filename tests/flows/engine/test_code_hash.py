import pytest

from bestimate.flows.engine.code_hash import PACKAGE, files_behind, references_in
from bestimate.flows.engine.graph import STEPS, step_named

ALL_SQL = {f"sql/{file.name}" for file in (PACKAGE / "sql").glob("*.sql")}
MACK = {"methods/__init__.py", "methods/mack.py"}


def references(source):
    return references_in(source.encode(), "tasks/reserving/example.py")


def sql_behind(name):
    return files_behind(step_named(name)) & ALL_SQL


@pytest.mark.parametrize(
    "source",
    [
        "from ...methods.mack import variances",
        "from ...methods import mack as model",
        "from ...methods import (  # a comment (with brackets)\n    mack,\n)",
        "from ...methods import (\n\n\n    mack,\n)",
        "from ...methods \\\n    import mack",
        "import bestimate.methods.mack",
        "from bestimate.methods import mack",
        "def first():\n    pass\n\n\ndef second():\n    from ...methods import mack\n\n\ndef third():\n    pass\n",
        "try:\n    import numpy\nexcept ImportError:\n    from ...methods import mack",
        'from ...methods import mack\n\n\ndef f():\n    """An important\n\n\n    text."""\n',
    ],
)
def test_an_import_is_found_however_it_is_written(source):
    assert references(source).python_files == MACK


def test_an_import_in_a_comment_or_a_text_or_of_another_library_is_none():
    source = '"""from ...methods import mack"""\n# from ...methods import mack\nimport methods.mack\n'
    assert references(source).python_files == set()


def test_the_sql_that_a_module_names_is_found_and_an_unknown_name_could_be_any():
    named = 'from ...sql.database import script as query\n\n\ndef f():\n    return query("earn_premium", date=1)\n'
    assert references(named).sql_files == {"sql/earn_premium.sql"}
    assert references(named.replace('"earn_premium"', "name")).sql_files == ALL_SQL


def test_a_step_s_key_holds_only_the_sql_that_it_can_run():
    assert sql_behind("best_estimate") == sql_behind("risk_margin") == set()
    assert {"sql/macros.sql", "sql/read_dates.sql"} <= sql_behind("claims")
    assert [step.name for step in STEPS if "sql/earn_premium.sql" in files_behind(step)] == ["policy_terms"]


def test_all_sql_but_that_of_the_reading_commands_is_in_some_step_s_key():
    in_a_key = set().union(*(sql_behind(step.name) for step in STEPS))
    of_commands = ("changed_rows", "column_kinds", "count_unequal_rows", "movements_of_origin")
    of_commands += ("with_claim_details", "with_corrections", "rows_to_class")
    assert ALL_SQL - in_a_key == {f"sql/{name}.sql" for name in of_commands}
