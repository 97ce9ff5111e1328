import duckdb
import pandera.polars as pa
import polars as pl
import pytest
from pandera.errors import SchemaError

from bestimate.flows.engine.row_conditions import row_conditions
from bestimate.schemas.checks import checked
from bestimate.schemas.table import Table, Traits
from bestimate.sql.text import literal

VALUES = [0.0, 1.0, 2.0, 3.0, 4.0, float("inf"), None]


def model_with(key=(), **checks):
    class Example(Table):
        amount: float = pa.Field(nullable=True, **checks)

        @classmethod
        def traits(cls):
            return Traits("example", key=key)

    return Example


def pandera_passes(model, value):
    try:
        checked(model, pl.DataFrame({"amount": [value]}, schema=model.types()))
    except SchemaError:
        return False
    return True


def sql_passes(model, value):
    is_broken = " or ".join(f"not ({condition})" for condition in row_conditions(model))
    return not duckdb.sql(f"select 1 from (select {literal(value)}::double as amount) where {is_broken}").fetchall()


@pytest.mark.parametrize(
    ("checks", "allowed"),
    [
        ({"gt": 2}, [3, 4]),
        ({"ge": 2}, [2, 3, 4]),
        ({"lt": 2}, [0, 1]),
        ({"le": 2}, [0, 1, 2]),
        ({"eq": 2}, [2]),
        ({"ne": 2}, [0, 1, 3, 4]),
        ({"ge": 1, "lt": 3}, [1, 2]),
        ({"in_range": {"min_value": 1, "max_value": 3}}, [1, 2, 3]),
        ({"in_range": {"min_value": 1, "max_value": 3, "include_min": False}}, [2, 3]),
        ({"in_range": {"min_value": 1, "max_value": 3, "include_max": False}}, [1, 2]),
        ({"isin": [1.0, 4.0]}, [1, 4]),
        ({"notin": [1.0, 4.0]}, [0, 2, 3]),
    ],
    ids=str,
)
def test_pandera_and_sql_allow_exactly_the_values_that_a_field_states(checks, allowed):
    model = model_with(**checks)
    assert [value for value in VALUES if pandera_passes(model, value)] == [*allowed, None]
    assert [value for value in VALUES if sql_passes(model, value)] == [*allowed, None]


@pytest.mark.parametrize(
    "stated", [{"str_startswith": "a"}, {"unique": True}, {"key": ("amount",)}, {"ge": 0, "ignore_na": False}], ids=str
)
def test_a_model_with_no_exact_form_in_sql_is_refused(stated):
    with pytest.raises(TypeError, match="Example"):
        row_conditions(model_with(**stated))
