from ...errors import counted
from ...params.sources import ClaimsShape
from ...readers.source import shown
from ...schemas.extracts import Claims
from ...schemas.record import NoticeLog, Notices
from ...schemas.table import Frame, Rows
from ...sql.database import Database, script
from ..step import step_with
from .repeated_rows import notice_repeated_rows

QUERIES = {
    "moves_date": "The accident date changes within {claims}, such as {example}. Each row counts by its own date.",
    "moves_segment": "The segment changes within {claims}, such as {example}. Each row counts in its own segment.",
    "negative": "The case reserve ends up negative on {claims}, such as {example}.",
    "reported_early": "The report date is before the accident on {claims}, such as {example}.",
}


@step_with(when=lambda settings: settings.sources.claims)
def claim_queries(claims: Rows[Claims], keys: ClaimsShape, db: Database) -> Frame[Notices]:
    """Looks across the rows for repeats, and for claims that an actuary would ask about (Art. 19)."""
    notices = NoticeLog()
    if keys.shape != "balances":
        notice_repeated_rows(claims, Claims, "paid", notices, db)
    found = db.row(script("query_claims", claims=claims))
    notices.extend(
        message.format(claims=counted(found[kind], "claim"), example=shown(found[f"{kind}_example"]))
        for kind, message in QUERIES.items()
        if found[kind]
    )
    return notices.table()
