"""Each segment's premium of the last twelve months, and of the twelve before, from the origins or the policies."""

from collections import Counter
from collections.abc import Mapping
from datetime import date, timedelta
from typing import NamedTuple

import polars as pl

from ...errors import some
from ...methods.periods import month_end, month_number
from ...params.segments import EarningKeys
from ...params.valuation import ScopeKeys
from ...schemas.record import NoticeLog
from ...sql.database import Database, script
from ...sql.text import Sql

# The policies are also earned over these two years, whose names then stand in the place of an origin.
LAST_YEAR = "the last twelve months"
YEAR_BEFORE = "the twelve before"
MONTHS_BACK = {LAST_YEAR: 0, YEAR_BEFORE: 12}  # from the valuation date to each year's end
FAR_FROM_POLICIES = 0.05  # a stated written premium gets a notice if it differs by more than this share

SHARE_COLUMNS = {
    "segment": pl.String,
    "source": pl.String,  # the name under which the segment's policies stand
    "weight": pl.Float64,  # the segment's share of their premium, without premium tax
    "instalments": pl.Int32,
}


class YearOfOrigins(NamedTuple):
    """By segment, a year's premium as the sum of its origins'."""

    exact: dict[str, float]  # where the year is made of whole origins
    pro_rata: dict[str, float]  # where an origin lies partly outside it

    def with_policies(self, of_policies: Mapping[str, float]) -> dict[str, float]:
        """The policies' figure stands above a pro-rata one, and whole origins stand above both."""
        return {**self.pro_rata, **of_policies, **self.exact}


def first_day_of(year: str, valuation_date: date) -> date:
    return month_end(month_number(valuation_date) - MONTHS_BACK[year] - 12) + timedelta(days=1)


def year_of_origins(
    by_origin: pl.DataFrame, column: str, year: str, segments: Mapping[str, EarningKeys], scope: ScopeKeys
) -> YearOfOrigins:
    """Each segment's premium of one of the last two years, if every origin in that year has a premium.

    An origin that lies partly outside the year counts by its months. The current origin counts in full, since its
    premium runs only to the valuation date.
    """
    premium_of = {
        (segment, origin): premium for segment, origin, premium in by_origin.select("segment", "origin", column).rows()
    }
    last_month = month_number(scope.date) - MONTHS_BACK[year]
    month_ends = [month_end(month) for month in range(last_month - 11, last_month + 1)]
    totals = YearOfOrigins(exact={}, pro_rata={})
    for segment, keys in segments.items():
        periods = scope.periods(keys.months)
        now = periods.containing(scope.date)
        months_by_origin = Counter(periods.containing(day) for day in month_ends)
        amounts = []
        for origin, months in months_by_origin.items():
            premium = premium_of.get((segment, periods.label(origin)))
            if premium is not None:
                share_in_year = 1.0 if origin == now else months / keys.months
                amounts.append(premium * share_in_year)
        if len(amounts) < len(months_by_origin):
            continue
        if periods.elapsed(scope.date) == 1:
            totals.exact[segment] = sum(amounts)
        else:
            totals.pro_rata[segment] = sum(amounts)
    return totals


def written_by_policies(
    rows: Sql, spellings: pl.DataFrame, segments: Mapping[str, EarningKeys], valuation_date: date, db: Database
) -> pl.DataFrame:
    """The result of `written_premium.sql`, from the result of `policy_rows.sql`."""
    shares = []
    for name, keys in segments.items():
        source, share = keys.premium_source(name)
        weight = share / (1 + keys.premium_tax)
        shares.append({"segment": name, "source": source, "weight": weight, "instalments": keys.instalments})
    first_day = first_day_of(LAST_YEAR, valuation_date)
    query = script("written_premium", rows=rows, first_day=first_day, date=valuation_date)
    return db.frame(query, segments=spellings, shares=pl.DataFrame(shares, SHARE_COLUMNS))


def written_premium(stated: YearOfOrigins, by_policies: pl.DataFrame | None, notices: NoticeLog) -> dict[str, float]:
    """By segment, the premium that fell due in the last twelve months (Art. 1(11)), where it is known."""
    of_policies: dict[str, float] = {}
    paid_in_parts: list[str] = []
    if by_policies is not None:
        of_policies = dict(by_policies.select("segment", "written_premium").rows())
        paid_in_parts = by_policies.filter("lacks_instalments")["segment"].to_list()

    pro_rata = [name for name in stated.pro_rata if name not in of_policies]
    if pro_rata:
        notices.add(
            "written_premium_estimated",
            f"The written premium of the last twelve months takes last year's origin of {some(pro_rata, 3)} pro rata. "
            "For the exact figure, give the policies with sources.policies.complete_from, or a finer grain.",
        )
    undated = [name for name in paid_in_parts if name not in stated.exact]
    if undated:
        notices.add(
            "written_premium_estimated",
            f"Some policies of {some(undated, 3)} are paid in parts, but have no value in the column instalments. The "
            "written premium takes all that they have paid as due at inception, and so misses later parts of older "
            "policies. Give instalments, or written_premium in sources.premiums.",
        )
    for name, premium in stated.exact.items():
        if name not in of_policies or name in paid_in_parts:
            continue
        if abs(premium - of_policies[name]) > FAR_FROM_POLICIES * abs(premium):
            notices.add(
                "written_premium_differs",
                f"sources.premiums gives {premium:,.2f} as written in the last twelve months, and that is used. By "
                f"the policies, {of_policies[name]:,.2f} fell due in those months, which is what Art. 1(11) asks for.",
                name,
                amount=premium - of_policies[name],
            )
    return stated.with_policies(of_policies)
