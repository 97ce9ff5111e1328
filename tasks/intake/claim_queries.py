"""The step that raises queries on the claims. It gives notices only, and changes no figure."""

from ...errors import counted
from ...params.sources import ClaimsShape
from ...readers.source import shown
from ...schemas.extracts import Claims
from ...schemas.record import Notice, NoticeLog, Notices
from ...schemas.table import Frame, Rows
from ...sql.database import Database, script
from ..step import step_with
from .repeated_rows import notice_repeated_rows

# The notice for each query. The script counts the claims under the query's name, and names one as `<name>_example`.
QUERIES = {
    "moves_date": Notice(
        "accident_date_changes",
        "The accident date changes within {claims}, such as {example}. Each row counts by its own date.",
    ),
    "moves_segment": Notice(
        "segment_changes", "The segment changes within {claims}, such as {example}. Each row counts in its own segment."
    ),
    "negative": Notice("negative_case_reserve", "The case reserve ends up negative on {claims}, such as {example}."),
    "reported_early": Notice(
        "reported_before_accident", "The report date is before the accident on {claims}, such as {example}."
    ),
}


@step_with(when=lambda settings: settings.sources.claims)
def claim_queries(claims: Rows[Claims], keys: ClaimsShape, db: Database) -> Frame[Notices]:
    """Looks for repeated rows, and for claims that an actuary would ask about (Art. 19).

    It gives no table, only notices.
    """
    notices = NoticeLog()
    if keys.shape != "balances":
        notice_repeated_rows(claims, Claims, "paid", notices, db)
    findings = db.row(script("query_claims", claims=claims))
    for query, notice in QUERIES.items():
        if findings[query]:
            example = shown(findings[f"{query}_example"])
            notices.add(notice.code, notice.message.format(claims=counted(findings[query], "claim"), example=example))
    return notices.table()
