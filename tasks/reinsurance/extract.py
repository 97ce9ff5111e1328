"""The claims extract, as the steps that apply treaties to single claims read it."""

from collections.abc import Mapping
from typing import NamedTuple

from ...params.reserving import SplitKeys
from ...params.segments import TriangleKeys
from ...params.settings import Settings
from ...params.valuation import ScopeKeys
from ...schemas.extracts import Claims
from ...schemas.record import NoticeLog
from ...schemas.table import Rows
from ...sql.database import Database
from ...sql.text import Sql
from ..history.claim_sums import by_origin_date
from ..intake.segment_matching import match_segments, spellings_of


class MatchedClaims(NamedTuple):
    rows: Sql  # each with its `origin_date`
    segment_of_spelling: dict[str, str | None]


def needs_single_claims(settings: Settings) -> bool:
    """A proportional treaty without a period takes its share of the triangles. Any other looks at the claims."""
    return any(treaty.is_dated or not treaty.is_proportional for treaty in settings.treaties)


def matched_claims(
    extract: Rows[Claims], segments: Mapping[str, TriangleKeys], scope: ScopeKeys, db: Database
) -> MatchedClaims:
    """The step `triangles` gives the notices on these rows, so they are dropped here."""
    segment_of_spelling = match_segments(spellings_of(extract, db), segments, scope, NoticeLog(), "claims")
    return MatchedClaims(by_origin_date(extract, segment_of_spelling, segments, db), segment_of_spelling)


def events_alone(splits: Mapping[str, SplitKeys]) -> dict[str, SplitKeys]:
    """The segments' keys, with nothing but the events reserved apart."""
    return {name: split.model_copy(update={"large_claims": {}, "apart": []}) for name, split in splits.items()}
