import polars as pl
import pytest
from pandera.errors import SchemaError

from bestimate.schemas.checks import checked
from bestimate.schemas.provisions import CounterpartyAdjustment

GOOD = {"counterparty": ["a", "b"], "segment": "motor", "provision": "claims", "recoverable": 1.0, "adjustment": 0.0}
GOOD |= dict.fromkeys(("exact", "simplified", "undiscounted"), 0.0)


@pytest.mark.parametrize(
    ("fault", "named"),
    [
        ({"counterparty": ["a", "a"]}, "unique"),
        ({"segment": None}, "segment"),
        ({"provision": "other"}, "provision"),
        ({"recoverable": float("nan")}, "recoverable|finite"),
        ({"recoverable": float("inf")}, "finite"),
        ({"adjustment": 0.1}, "adjustment"),
    ],
)
def test_each_kind_of_fault_in_a_table_is_caught_and_named(fault, named):
    assert checked(CounterpartyAdjustment, CounterpartyAdjustment.stack([GOOD])).height == 2
    with pytest.raises(SchemaError, match=named):
        checked(CounterpartyAdjustment, CounterpartyAdjustment.stack([GOOD | fault]))


def test_a_column_of_the_wrong_type_is_caught():
    with pytest.raises(SchemaError, match="recoverable"):
        checked(CounterpartyAdjustment, CounterpartyAdjustment.stack([GOOD]).cast({"recoverable": pl.Int64}))
