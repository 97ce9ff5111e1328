"""Decides, in SQL, which part of its segment each row of the claims is reserved in.

The queries need a table `segments`, which gives the `segment` of each `spelling`.
"""

from collections.abc import Mapping
from datetime import date

from ...params.reserving import SplitKeys
from ...sql.database import script
from ...sql.text import Sql, literal

PAYMENT_TYPE_OF = {"recoveries": "recovery", "allocated_expenses": "expense"}  # by the part that is reserved apart


def with_transfers(claims: Sql) -> Sql:
    """The claims with the column `transferred`, which only those with annuities have of themselves."""
    return Sql(f"(from {claims} union all by name select null::decimal(18, 4) as transferred where false)")


def part_of_row(splits: Mapping[str, SplitKeys]) -> Sql:
    """The expression that gives the part of a row of `classed_at`, or null for an ordinary claim."""
    cases = [
        f"when valued_as = {literal(segment)} and {condition} then {literal(part)}"
        for segment, split in splits.items()
        for part, condition in _conditions_of_parts(split).items()
    ]
    if not cases:
        return Sql("null::varchar")
    return Sql(f"case {' '.join(cases)} end")


def is_counted(splits: Mapping[str, SplitKeys]) -> Sql:
    """The condition for a row of `classed_at` to count towards the numbers of ordinary claims.

    Large claims that are projected do, since a young origin can't yet tell which of its claims they are.
    """
    held_apart = {}
    for segment, split in splits.items():
        large_claims = {} if split.projects_large_claims else split.large_claims
        held_apart[segment] = split.model_copy(update={"apart": [], "large_claims": large_claims})
    return Sql(f"{part_of_row(held_apart)} is null")


def classed_at(day: date, claims: Sql, splits: Mapping[str, SplitKeys]) -> Sql:
    """The claims with the columns that decide their parts. All of a claim's rows are classed by its size on one day."""
    return Sql(f"({script('large_claims', claims=claims, date=day, thresholds=thresholds(splits))})")


def classed_as_they_stood(day: date, classed: Sql, splits: Mapping[str, SplitKeys]) -> Sql:
    """The rows of `classed_at` up to that day, with each claim in the class that it had at each month's end."""
    return Sql(f"({script('classed_as_they_stood', marked=classed, date=day, thresholds=thresholds(splits))})")


def thresholds(splits: Mapping[str, SplitKeys]) -> Sql:
    """A map from each segment to the size above which its claims are large, or to null."""
    by_segment = {segment: split.threshold for segment, split in splits.items()}
    return Sql(f"({literal(by_segment)}::map(varchar, double))")


def _conditions_of_parts(split: SplitKeys) -> dict[str, str]:
    """A row belongs to the first part whose condition it meets: an event, then size, then the type of payment."""
    conditions = {}
    for event in split.events:
        if event.event_id:
            conditions[event.part] = f"event = lower({literal(event.event_id)})"
        else:
            last_day = event.last_day or event.first_day
            conditions[event.part] = f"accident_date between {literal(event.first_day)} and {literal(last_day)}"
    if split.large_claims:
        conditions["large_claims"] = "is_large"
    for part in split.apart:
        conditions[part] = f"payment_type = {literal(PAYMENT_TYPE_OF[part])}"
    return conditions
