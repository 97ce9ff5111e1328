"""Finishes the notices that the steps gave: grades them, marks those that are accepted, and ranks them."""

import polars as pl

from ..params.keys import folded
from ..params.notice_codes import SEVERITIES, notice_kinds
from ..params.review import Accepted
from ..params.settings import Settings
from ..schemas.record import NoticeLog, Notices


def ranked_notices(notices: pl.DataFrame, settings: Settings, is_whole_run: bool = False) -> pl.DataFrame:
    """The table `notices` as users see it. Only a whole run can tell that an entry of `accepted` is idle."""
    if is_whole_run:
        notices = pl.concat([notices, _idle_acceptances(notices, settings)])
    severities = {code: kind.severity for code, kind in notice_kinds().items()}
    # An entry for one segment comes before an entry for all.
    entries = sorted(settings.accepted, key=lambda entry: entry.segment is None)
    reasons = [pl.when(covers(entry, settings)).then(pl.lit(entry.reason)) for entry in entries]
    graded = notices.with_columns(
        severity=pl.col("code").replace_strict(severities, return_dtype=pl.String),
        amount=pl.col("amount") * _exchange_rate(settings),
        accepted=pl.coalesce(*reasons, pl.lit(None, pl.String)),
    )
    order = [-pl.col("amount"), pl.col("severity").cast(pl.Enum(SEVERITIES))]
    return Notices.of(graded.sort(order, nulls_last=True, maintain_order=True))


def covers(entry: Accepted, settings: Settings) -> pl.Expr:
    has_code = pl.col("code") == entry.code
    if entry.segment is None:
        return has_code
    spellings = [name for name in settings.segments if folded(name) == folded(entry.segment)]
    return has_code & pl.col("segment").is_in(spellings)


def _exchange_rate(settings: Settings) -> pl.Expr:
    """Of each notice's amount. Without a segment, an amount may be a sum of several currencies, and is then unknown."""
    valuation = settings.valuation
    rates = {}
    for name, segment in settings.segments.items():
        is_foreign = segment.currency not in (None, valuation.currency)
        rates[name] = valuation.exchange_rates[str(segment.currency)] if is_foreign else 1.0
    has_one_currency = all(rate == 1 for rate in rates.values())
    return pl.col("segment").replace_strict(rates, default=1.0 if has_one_currency else None, return_dtype=pl.Float64)


def _idle_acceptances(notices: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    idle = NoticeLog()
    for number, entry in enumerate(settings.accepted):
        if notices.filter(covers(entry, settings)).is_empty():
            idle.add(
                "idle_acceptance",
                f"accepted.{number} ({entry.code}) matches no notice. Correct it, or remove it.",
                entry.segment,
            )
    return idle.table().with_columns(step=pl.lit("publish"))
