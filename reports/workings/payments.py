"""The top of a segment's sheet of cash flows: its patterns, and each reserve spread over the future periods."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...methods.arrays import floats
from ...methods.pattern import shares_of
from ...schemas.reserving import ORDINARY_CLAIMS
from .factors import FactorSheet
from .reserves import ReserveSheet
from .segment import WorkedSegment
from .sheet import RATIO, Cells, Content, Formula, Grid, Sheet, marked

OWN_PATTERN = f"{ORDINARY_CLAIMS} own"  # the name of the pattern that the paid factors and their tail give


@dataclass(frozen=True)
class ToPay:
    """An amount, and how it is spread. `tasks/claims_flows/reserve_payments.py` has the same rules."""

    label: str
    amount: Content
    shares_ahead: Cells  # of its pattern
    last_resort: int = 1  # the periods over which it is paid if no share ahead is positive
    ultimate: Content = None  # where this is a number, each payment is that ultimate times its share

    @property
    def periods(self) -> int:
        return max(len(self.shares_ahead), self.last_resort)


class Patterns:
    """The rows of a segment's patterns, with the share of the ultimate that is paid in each development period."""

    def __init__(self, sheet: Sheet, segment: WorkedSegment, live_factors: FactorSheet | None) -> None:
        self.tail_periods = segment.keys.tail_years * segment.keys.per_year
        in_use = segment.frame("paid_by").join(segment.frame("reserves_to_pay"), on="pattern", how="semi")
        paid_by = {
            name: rows.sort("development")["share"].to_list()
            for (name,), rows in in_use.sort("pattern").partition_by("pattern", as_dict=True).items()
        }
        self.is_own_live = live_factors is not None and OWN_PATTERN in paid_by

        longest = max(map(len, paid_by.values()), default=0) + self.tail_periods
        sheet.heading("Payment patterns, as shares of the ultimate")
        sheet.headings("Development period", [str(period) for period in range(longest)])
        self._shares = {}
        for name, cumulative in paid_by.items():
            if live_factors and name == OWN_PATTERN:
                self._shares[name] = self._from_factors(sheet, live_factors, cumulative)
            else:
                shares = shares_of(floats(cumulative), self.tail_periods).tolist()
                self._shares[name] = sheet.line(
                    f"Paid in the period: {name.replace('_', ' ')}", [marked(share) for share in shares], RATIO
                )

    def ahead(self, pattern: str, age: int) -> Cells:
        """An origin that is too old for the triangle follows no pattern."""
        return self._shares[pattern].onward(age + 1) if pattern else Cells([])

    def _from_factors(self, sheet: Sheet, factors: FactorSheet, as_stored: list[float]) -> Cells:
        """A fitted tail says itself when it is paid. Any other is paid in equal parts over the tail's periods."""
        by_end: list[Content] = [cell.link for cell in factors.developed.values()]
        if len(as_stored) > len(by_end):
            by_end += map(marked, as_stored[len(by_end) :])
        else:
            last = sheet.next_line(len(by_end))[-1]
            by_end += [
                Formula(f"{last}+(1-{last})*{period}/{self.tail_periods}") for period in range(1, self.tail_periods + 1)
            ]
        paid_by = sheet.line("Paid by the end of the period", by_end, RATIO)
        later_shares = [Formula(f"{paid_by[period]}-{paid_by[period - 1]}") for period in range(1, len(paid_by))]
        return sheet.line("Paid in the period", [Formula(str(paid_by[0])), *later_shares], RATIO)


def reserves_to_pay(segment: WorkedSegment, reserves: ReserveSheet, patterns: Patterns) -> list[ToPay]:
    """One for each row of the table of that name."""
    row_of = {origin: row for row, origin in enumerate(segment.ultimates["origin"])}
    latest = segment.latest_periods
    to_pay = []
    for reserve in segment.frame("reserves_to_pay").to_dicts():
        row = row_of[reserve["origin"]]
        part = reserve["part"]
        ultimate: Content = marked(reserve["ultimate"]) if reserve["spread"] == "projected" else None
        # An origin that is past the triangle's last column is never paid as it is projected.
        if (
            reserves.projected_ultimates
            and patterns.is_own_live
            and part == ORDINARY_CLAIMS
            and latest[row] == reserve["age"]
        ):
            ultimate = reserves.projected_ultimates[row].link
        label = reserve["origin"] if part == ORDINARY_CLAIMS else f"{reserve['origin']}, {part.replace('_', ' ')}"
        to_pay.append(
            ToPay(
                label=label,
                amount=reserves.of_parts[part][row].link,
                shares_ahead=patterns.ahead(reserve["pattern"], reserve["age"]),
                last_resort=patterns.tail_periods if reserve["spread"] == "by_shares_or_tail" else 1,
                ultimate=ultimate,
            )
        )
    return to_pay


def adjustments_to_pay(segment: WorkedSegment, patterns: Patterns) -> dict[int, ToPay]:
    """By their numbers, the adjustments that are paid like an origin's reserve."""
    origins = segment.frame("reserves_to_pay", part=ORDINARY_CLAIMS).select("origin", "pattern", "age")
    adjusted = segment.frame("claims_provision_flows").select("adjustment", "origin").drop_nulls().unique()
    to_pay = {}
    for number, origin, pattern, age in adjusted.join(origins, on="origin").sort("adjustment").rows():
        adjustment = segment.settings.adjustments[number]
        if not adjustment.pattern:
            to_pay[number] = ToPay(f"{origin}: {adjustment.reason}", adjustment.amount, patterns.ahead(pattern, age))
    return to_pay


@dataclass(frozen=True)
class Spread:
    amounts: Cells
    payments: Grid  # with a row for each amount, and a column for each future period


def spread(sheet: Sheet, what: str, to_pay: Sequence[ToPay], periods: int) -> Spread:
    """The payments of the reserves, or of the adjustments."""
    labels = [entry.label for entry in to_pay]
    table = sheet.table(f"The {what} to be paid", "Origin", labels)
    amounts = table.add("Amount", lambda row: to_pay[row].amount)
    ultimates = table.add("Ultimate, if it is paid as projected", lambda row: to_pay[row].ultimate)

    def sum_of_positive_shares(row: int) -> Formula:
        ahead = to_pay[row].shares_ahead
        return Formula(f'SUMIF({ahead},">0")' if ahead else "0")

    positive = table.add("Sum of the positive shares ahead", sum_of_positive_shares, RATIO)

    def payment(row: int, period: int) -> Formula | None:
        entry = to_pay[row]
        if period >= entry.periods:
            return None
        share = entry.shares_ahead[period] if period < len(entry.shares_ahead) else "0"
        as_last_resort = f"{amounts[row]}/{entry.last_resort}" if period < entry.last_resort else "0"
        in_proportion = f"IF({positive[row]}>0,{amounts[row]}*MAX({share},0)/{positive[row]},{as_last_resort})"
        return Formula(f"IF(ISNUMBER({ultimates[row]}),{ultimates[row]}*{share},{in_proportion})")

    return Spread(
        amounts, sheet.grid(f"The payments of the {what}, by future period", labels, future_periods(periods), payment)
    )


def future_periods(periods: int) -> list[str]:
    return [str(period) for period in range(1, periods + 1)]
