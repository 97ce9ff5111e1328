"""What an actuary weighs in selecting a reserve, and what they decided."""

from pandera.polars import Field

from .table import Table, table


@table("method_results", key=("segment", "method", "measure", "origin"), public=True)
class MethodResults(Table):
    """One row is an origin's result by one method, with the selected reserves of the parts that are reserved apart."""

    segment: str
    origin: str
    method: str
    measure: str
    ultimate: float
    reserve: float
    weight: float = Field(ge=0)  # in the selection, before any override
    r_squared: float = Field(nullable=True)  # of all the method's ultimates, on the paid pattern, against the payments
    note: str = Field(nullable=True)


@table("absent_methods", key=("segment", "method", "measure"), public=True)
class AbsentMethods(Table):
    """One row is a method that has no result for some origins or for any."""

    segment: str
    method: str
    measure: str
    reason: str


CEDED_OVERRIDE = "ceded_override"  # the kind of judgement whose effect is on a treaty's reserve, and not on the gross


@table("judgements", public=True, collected=True)
class Judgements(Table):
    """One row is a decision of the actuary's. Its effect is the reserve with it, less the reserve without it alone."""

    segment: str
    kind: str
    origin: str = Field(nullable=True)
    development: int = Field(nullable=True)
    detail: str
    reason: str = Field(nullable=True)
    effect: float = Field(nullable=True)  # null if there is no reserve without it


@table("ratios", key=("segment", "measure", "origin", "development"), public=True)
class Ratios(Table):
    """One row is an origin's ratio from a development period to the next."""

    segment: str
    measure: str
    origin: str
    development: int = Field(ge=0)
    ratio: float = Field(nullable=True)  # null after a nil amount
    residual: float = Field(nullable=True)
    left_out: str = Field(nullable=True)  # why it is not in the factor


@table("tail_fits", key=("segment", "measure", "method"), public=True)
class TailFits(Table):
    """One row is a tail that was fitted or tried."""

    segment: str
    measure: str
    method: str
    tail: float = Field(nullable=True)
    a: float = Field(nullable=True)
    b: float = Field(nullable=True)
    r_squared: float = Field(nullable=True)
    selected: bool
    note: str = Field(nullable=True)


@table("triangle_tests", key=("segment", "measure", "test"), public=True)
class TriangleTests(Table):
    """One row is one of Mack's tests of the chain ladder's assumptions."""

    segment: str
    measure: str
    test: str
    statistic: float
    expected: float
    variance: float
    low: float
    high: float
    rejected: bool
