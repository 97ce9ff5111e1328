"""The step that sums the policies' premium by their dates of inception."""

import polars as pl

from ...params.reinsurance import Treaty
from ...params.segments import EarningKeys
from ...params.settings import Settings
from ...params.valuation import ScopeKeys
from ...schemas.extracts import Policies
from ...schemas.record import NoticeLog
from ...schemas.reinsurance import DatedPremium
from ...schemas.table import Frame, Rows
from ...sql.database import Database, script
from ..intake.segment_matching import match_segments, segments_table, sources_of, spellings_of
from ..step import step_with
from .date_columns import boundary_day
from .timeline import WHOLE_MONTH


def _writing_matters(settings: Settings) -> bool:
    """Whether the policies' inceptions can say how much of an origin some treaty, or a year of it, covers."""
    by_underwriting = any(keys.basis == "underwriting" for keys in settings.segments.values())
    with_periods = [treaty for treaty in settings.treaties if treaty.is_dated or treaty.has_annual_terms]
    return bool(settings.sources.policies) and any(
        by_underwriting or treaty.attaches == "inception" for treaty in with_periods
    )


@step_with(when=_writing_matters)
def dated_premium(
    policies: Rows[Policies], treaties: list[Treaty], scope: ScopeKeys, segments: dict[str, EarningKeys], db: Database
) -> Frame[DatedPremium]:
    """Earns the policies month by month and by their inceptions, for the treaties that cover a part of an origin.

    It gives the premium that the policies of each inception date earn in each month.
    """
    # The step `policy_terms` gives the notices on these rows, so they are dropped here.
    source_of_spelling = match_segments(
        spellings_of(policies, db), sources_of(segments), scope, NoticeLog(), "policies"
    )
    query = script(
        "dated_premium",
        rows=script("policy_rows", policies=policies, date=scope.date),
        inception_day=boundary_day("policy_start", treaties),
    )
    earned = db.frame(query, segments=segments_table(source_of_spelling))

    tables = [DatedPremium.stack([])]
    for name, keys in segments.items():
        source, _share = keys.premium_source(name)
        periods = scope.periods(keys.months)
        month_of_origin = pl.col("inception_month" if keys.basis == "underwriting" else "accident_month")
        rows = earned.filter(segment=source).with_columns(
            segment=pl.lit(name),
            origin=(month_of_origin + periods.shift) // periods.months,
            accident_day=WHOLE_MONTH,
        )
        tables.append(DatedPremium.of(rows))
    return DatedPremium.of(pl.concat(tables))
