"""Which policies count at the valuation date (Art. 17), and what the extract leaves out."""

from collections.abc import Mapping

import polars as pl

from ..errors import InputError, counted, report
from ..params.segments import PremiumKeys
from ..params.valuation import ScopeKeys
from ..schemas.extracts import Policies
from ..schemas.record import Notebook
from ..schemas.table import Rows
from ..sql.database import Database, script
from ..sql.text import Sql, parquet
from ._account import Account
from ._frames import by_segment
from ._scope import match_segments, segments_table


def recognise(
    policies: Rows[Policies],
    scope: ScopeKeys,
    segments: Mapping[str, PremiumKeys],
    account: Account,
    db: Database,
) -> tuple[Sql, dict[str, int]]:
    """The policies in groups by their days, and the last day of cover of each segment that has any to run."""
    found = db.frame(script("segments_found", rows=policies))
    matched = match_segments(found, segments, scope, account.notices, "policies")
    grouped = script("recognise_policies", policies=policies, date=scope.date)
    recognised = parquet([db.write(grouped, segments=segments_table(matched))[0]])
    counts = db.frame(script("count_policies", recognised=recognised))
    account.add_items("policies", counts, "amount")
    late, amount = account.total("after_valuation_date")
    if late:
        account.notices.add(
            f"Left out {counted(late, 'policy')} neither bound nor begun by the valuation date, "
            f"with {amount:,.2f} of premium."
        )
    of_segment = by_segment(counts, segments)
    if lacking := [name for name, keys in segments.items() if of_segment[name].height and keys.loss_ratio is None]:
        problems = [f"segments.{name}.loss_ratio: this segment has policies but no loss ratio." for name in lacking]
        raise InputError(report(problems, "Set the claims expected per unit of premium, such as loss_ratio = 0.7."))
    for name, rows in of_segment.items():
        _notice_gaps(rows, name, account.notices)
    return recognised, dict(counts.filter(pl.col("item") == "valued").select("segment", "last_day").iter_rows())


def _notice_gaps(counts: pl.DataFrame, segment: str, notices: Notebook) -> None:
    if counts.is_empty():
        notices.add("There are no policies, so there is no premium provision.", segment)
        return
    if "valued" not in counts["item"]:
        notices.add("No policy has cover left after the valuation date. Check that the extract is current.", segment)
    if not counts["with_bound_date"].sum():
        notices.add("The policies have no bound_date, so business bound but not yet begun is left out.", segment)
    if not counts["with_premium_due"].sum():
        notices.add("The policies have no premium_due, so future premiums and their profit are left out.", segment)
    if receivable := counts.filter(pl.col("item") != "after_valuation_date")["receivable"].sum():
        notices.add(
            f"Premium of {receivable:,.2f} is already due. It is a receivable, outside the provisions.",
            segment,
        )
