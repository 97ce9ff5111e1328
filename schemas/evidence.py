"""What an actuary weighs in selecting a reserve, and what they decided."""

from pandera.polars import Field

from .descriptions import DEVELOPED_MEASURE, EARLIER_DEVELOPMENT, ORIGIN, SEGMENT
from .table import Table, table

# The descriptions of the columns that several of these tables have.
METHOD = (
    "The reserving method, by its name in the settings, such as `chain_ladder`, or else `auto_cape_cod` or "
    "`auto_chain_ladder` for a projection that `auto` makes on its own factors."
)
METHOD_MEASURE = "The claims that the method is applied to: `paid` or `incurred`."


@table("method_results", key=("segment", "method", "measure", "origin"), public=True)
class MethodResults(Table):
    """One row is an origin's result by one reserving method, whether or not that method is selected.

    The method is applied to the ordinary claims, and the selected reserves of any parts that are reserved apart are
    added. The amounts are gross and undiscounted, and before loadings and expenses.
    """

    segment: str = Field(description=SEGMENT)
    origin: str = Field(description=ORIGIN)
    method: str = Field(description=METHOD)
    measure: str = Field(description=METHOD_MEASURE)
    ultimate: float = Field(
        description="The payments so far plus the method's reserve, in the segment's currency; for `roll_forward` at "
        "an early close it includes the payments that are expected and are not yet in the data."
    )
    reserve: float = Field(
        description="What is still to be paid by this method, which is case reserves and IBNR together, in the "
        "segment's currency."
    )
    weight: float = Field(
        ge=0, description="The method's weight in the origin's selected reserve, as a decimal, before any override."
    )
    r_squared: float = Field(
        nullable=True,
        description="The R² of the method's ultimates, spread by the paid pattern, against the past incremental "
        "payments of all origins together, as a decimal, or null if it can't be computed.",
    )
    note: str = Field(nullable=True, description="A caveat about the method, or null if there is none.")
    loss_ratio: float = Field(
        nullable=True,
        description="The method's ultimate as a share of the origin's premium, or null if that premium is unknown or "
        "zero.",
    )
    latest: float = Field(
        nullable=True,
        description="The ordinary claims' latest amount that the method develops, in the segment's currency and for "
        "the paid chain ladder at today's prices under `inflation`, or null if `developed` is null.",
    )
    developed: float = Field(
        nullable=True,
        description="The share of the ultimate that the method's pattern expects by now, as a decimal, or null unless "
        "the method is a chain ladder or blends one with a prior.",
    )
    premium: float = Field(
        nullable=True,
        description="The premium that the method applies its prior to, in the segment's currency, or null if the "
        "method uses none.",
    )
    prior_loss_ratio: float = Field(
        nullable=True,
        description="The loss ratio that the method expects, as a decimal, which for Cape Cod is estimated from the "
        "triangle, or null if the method uses none.",
    )


@table("absent_methods", key=("segment", "method", "measure"), public=True)
class AbsentMethods(Table):
    """One row is a reserving method that has no result for some or all of a segment's origins."""

    segment: str = Field(description=SEGMENT)
    method: str = Field(description=METHOD)
    measure: str = Field(description=METHOD_MEASURE)
    reason: str = Field(
        description="The reason why the method has no result, such as the data or the setting that it lacks."
    )


CEDED_OVERRIDE = "ceded_override"  # the kind of judgement whose effect is on a treaty's reserve, and not on the gross
WHOLE_DISTANCE = "total"  # the kind of the row that is no decision, and gives the effect of all of them


@table("judgements", public=True, collected=True)
class Judgements(Table):
    """One row is a decision that departs from the plain paid chain ladder, or an origin's weights under `auto`.

    The effects overlap, so they don't add up. For an `adjustment`, the effect is its amount. For a `ceded_override`, it
    is the change in the treaty's reserve. For `auto`, it is the difference from the paid chain ladder. A segment with
    any judgement on its gross reserve also has a row of the kind `total`, whose effect is the whole distance of that
    reserve, with its loadings and adjustments, from the plain paid chain ladder.
    """

    segment: str = Field(description=SEGMENT)
    kind: str = Field(
        description="The kind of decision: `method`, `measure`, `selection`, `average`, `window`, `extremes`, "
        "`exclusion`, `factor`, `fitted_factors`, `tail`, `pattern`, `settlement_restatement`, `case_restatement`, "
        "`inflation`, `prior`, `parameter`, `override`, `part`, `event`, `auto`, `loading`, `adjustment` or "
        "`ceded_override`, or else `total`."
    )
    origin: str = Field(
        nullable=True, description="The origin that the decision names, or null if it names no single origin."
    )
    development: int = Field(
        nullable=True,
        description="The age that an exclusion or a factor names, in development periods counted from 0, or null if "
        "the decision names none.",
    )
    detail: str = Field(
        description="What was decided, in the words of the settings, after the name of the part if it concerns one "
        "that is reserved apart."
    )
    reason: str = Field(
        nullable=True,
        description="The reason that the actuary gave, or the evidence behind the weights of `auto`, or null if there "
        "is none.",
    )
    effect: float = Field(
        nullable=True,
        description="The undiscounted reserve with the decision, less the reserve without that decision alone, in the "
        "segment's currency, or null if the reserve without the decision can't be computed from the same triangles.",
    )
    in_words: str = Field(description="What was decided, in plain words, as the report prints it.")


@table("plain_reserves", key=("segment",))
class PlainReserves(Table):
    """One row is a segment's undiscounted reserve by the paid chain ladder alone, on the origins that it keeps."""

    segment: str
    reserve: float = Field(nullable=True)  # null if that chain ladder has no result
    is_cut: bool  # whether the key `origins` may have left older origins out of the triangle
    has_judgements: bool  # whether any decision lies between that reserve and the selected one


@table("ratios", key=("segment", "measure", "origin", "development"), public=True)
class Ratios(Table):
    """One row is an origin's individual development ratio, or link ratio, from one development period to the next."""

    segment: str = Field(description=SEGMENT)
    measure: str = Field(description=DEVELOPED_MEASURE)
    origin: str = Field(description=ORIGIN)
    development: int = Field(ge=0, description=EARLIER_DEVELOPMENT)
    ratio: float = Field(
        nullable=True,
        description="The factor by which the origin's cumulative amount grew to the next development period, or null "
        "if the earlier amount is zero.",
    )
    residual: float = Field(
        nullable=True,
        description="The ratio's standardised residual in Mack's model, as a number of standard deviations from the "
        "estimated factor, or null if it can't be computed.",
    )
    left_out: str = Field(
        nullable=True,
        description="The reason why the ratio is left out of the estimated factor, or null if the ratio counts.",
    )


@table("tail_fits", key=("segment", "measure", "method"), public=True)
class TailFits(Table):
    """One row is a method by which a triangle's tail was fitted, or failed to fit.

    A triangle has rows only if its `tail` names a method.
    """

    segment: str = Field(description=SEGMENT)
    measure: str = Field(description=DEVELOPED_MEASURE)
    method: str = Field(
        description="The method of the fit, by its name in the settings, such as `exponential`, `weibull` or `bondy`."
    )
    tail: float = Field(
        nullable=True,
        description="The factor from the triangle's last development period to ultimate by this method, or null if "
        "the fit failed.",
    )
    a: float = Field(
        nullable=True,
        description="The intercept of the curve's linear form, a number without a unit, or null if the method fits no "
        "curve or the fit failed.",
    )
    b: float = Field(
        nullable=True,
        description="The slope of the curve's linear form, or else the method's one parameter (the ratio of decay, "
        "Bondy's exponent or Sherman-Boor's cost per unit of case reserves), a number without a unit, or null if "
        "there is none.",
    )
    r_squared: float = Field(
        nullable=True,
        description="The R² of the fitted curve against the development factors that it was fitted to, as a decimal, "
        "or null if the method fits no curve or the fit failed.",
    )
    selected: bool = Field(description="Whether this fit gives the triangle's tail.")
    note: str = Field(nullable=True, description="The reason why the fit failed, or null if it succeeded.")


@table("triangle_tests", key=("segment", "measure", "test"), public=True)
class TriangleTests(Table):
    """One row is one of Mack's tests of the chain ladder's assumptions, on one triangle.

    A test for which the triangle is too small has no row.
    """

    segment: str = Field(description=SEGMENT)
    measure: str = Field(description=DEVELOPED_MEASURE)
    test: str = Field(
        description="The test: `calendar_year` for effects along the diagonals, or `factor_correlation` for a "
        "correlation between successive development ratios."
    )
    statistic: float = Field(
        description="The test statistic: for `calendar_year` the number of large or of small ratios on a diagonal, "
        "whichever is lower, summed over the diagonals, and for `factor_correlation` the weighted mean of Spearman's "
        "rank correlations, as a decimal."
    )
    expected: float = Field(
        description="The mean that the statistic has if the chain ladder's assumption holds, in the unit of "
        "`statistic`."
    )
    variance: float = Field(
        description="The variance that the statistic has if the chain ladder's assumption holds, in the square of the "
        "unit of `statistic`."
    )
    low: float = Field(
        description="The lower end of the range in which the test passes, in the unit of `statistic`; the range holds "
        "95% of outcomes for `calendar_year`, and 50% for `factor_correlation`."
    )
    high: float = Field(description="The upper end of the range in which the test passes, in the unit of `statistic`.")
    rejected: bool = Field(
        description="Whether the statistic lies outside the range from `low` to `high`, which for "
        "`factor_correlation` is true of half of all sound triangles."
    )
