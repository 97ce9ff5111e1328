"""The step that finds the claims which have changed their class since the version that is rolled forward."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from ...methods.roll_forward import expected_moves
from ...params.keys import folded
from ...params.reserving import SplitKeys
from ...params.segments import RollKeys
from ...params.settings import Settings
from ...params.valuation import CalendarKeys, OpeningKeys
from ...schemas.annuities import NonLifeClaims
from ...schemas.extracts import Claims
from ...schemas.reserving import MovedClaims
from ...schemas.table import Frame, Rows
from ...schemas.triangles import Origins
from ...sql.database import Database, script
from ...sql.text import Sql, parquet
from ..history.claim_parts import classed_at, part_of_row, thresholds, with_transfers
from ..history.claim_sums import by_origin_date, segments_with_grains
from ..intake.segment_matching import spellings_of
from ..shared.frames import summed, vector
from ..step import Earlier, EarlierRows, step_with
from .roll_forward import rolled_from

AMOUNTS = ["paid", "case_reserve"]


@dataclass(frozen=True)
class ClassedClaims:
    """One valuation's claims of the segments that are rolled, classed by that valuation's own settings."""

    day: date
    rows: Sql
    splits: Mapping[str, SplitKeys]
    spellings: pl.DataFrame

    @classmethod
    def of(
        cls,
        claims: Rows[Claims],
        day: date,
        segments: Mapping[str, RollKeys],
        splits: Mapping[str, SplitKeys],
        db: Database,
    ) -> "ClassedClaims":
        names = {folded(name): name for name in segments}
        segment_of = {spelling: names.get(folded(spelling)) for spelling in spellings_of(claims, db)["segment"]}
        rows = classed_at(day, with_transfers(by_origin_date(claims, segment_of, segments, db)), splits)
        return cls(day, rows, splits, segments_with_grains(segment_of, segments).drop_nulls("segment"))

    def by_claim(self, earlier_date: date, shift: int, db: Database) -> Sql:
        part = part_of_row(self.splits)
        query = script(
            "claim_classes", claims=self.rows, part=part, date=self.day, earlier_date=earlier_date, shift=shift
        )
        file, _ = db.write(query, segments=self.spellings)
        return parquet([file])


def _rolls_claims_forward(settings: Settings) -> bool:
    return settings.sources.claims is not None and any(keys.rolls_forward for keys in settings.segments.values())


@step_with(when=_rolls_claims_forward, earlier=rolled_from)
def moved_claims(
    every_claim: Rows[Claims],
    non_life: Rows[NonLifeClaims] | None,
    earlier_claims: EarlierRows[Claims],
    earlier_non_life: EarlierRows[NonLifeClaims],
    earlier_origins: Earlier[Origins],
    calendar: CalendarKeys,
    opening: OpeningKeys,
    segments: dict[str, RollKeys],
    splits: dict[str, SplitKeys],
    db: Database,
) -> Frame[MovedClaims]:
    """Finds the claims that have left or joined the ordinary claims since the version that is rolled forward.

    It gives the amount that has moved between each origin's ordinary claims and the parts that are reserved apart.
    """
    shift = calendar.periods(12).shift
    tables = [MovedClaims.stack([])]
    for version, settings in earlier_origins.settings.items():
        rolled = {}
        splits_then = {}
        for name, keys in segments.items():
            keys_then = settings.segments.get(name)
            if keys.rolled_version(opening.opening_version) != version or keys_then is None:
                continue
            # The step `best_estimate` refuses a version with another basis.
            classes_claims = (
                keys_then.large_claims or keys_then.events or splits[name].large_claims or splits[name].events
            )
            if (classes_claims or non_life) and keys_then.basis == keys.basis:
                rolled[name] = keys
                splits_then[name] = SplitKeys.of(keys_then)
        if not rolled:
            continue

        claims_then = earlier_non_life.get(version) or earlier_claims[version]
        then = ClassedClaims.of(claims_then, settings.valuation.date, rolled, splits_then, db)
        now = ClassedClaims.of(
            non_life or every_claim, calendar.date, rolled, {name: splits[name] for name in rolled}, db
        )
        query = script(
            "moved_claims", opening=then.by_claim(then.day, shift, db), today=now.by_claim(then.day, shift, db)
        )
        moves = pl.concat([db.frame(query), *_less_expected_moves(now, then.day, shift, db)])
        if non_life:
            moves = pl.concat([moves, _less_unexpected_growth(now, then.day, shift, db)])
        tables.append(_with_labels(summed(moves, ["segment", "origin"], AMOUNTS), segments, calendar))
    return MovedClaims.of(pl.concat(tables))


def _less_expected_moves(now: ClassedClaims, opening_date: date, shift: int, db: Database) -> list[pl.DataFrame]:
    """Where large claims are projected, the ordinary claims' ultimate already allows for the usual moves."""
    projected = {name: split for name, split in now.splits.items() if split.projects_large_claims}
    if not projected:
        return []
    without_large = {name: split.model_copy(update={"large_claims": {}}) for name, split in projected.items()}
    query = script(
        "past_moves",
        claims=now.rows,
        part=part_of_row(without_large),
        thresholds=thresholds(projected),
        opening_date=opening_date,
        date=now.day,
        shift=shift,
    )
    past = db.frame(query, segments=now.spellings)
    expected = {
        amount: -expected_moves(vector(past[amount]), vector(past["past_incurred"]), vector(past["incurred"]))
        for amount in AMOUNTS
    }
    return [past.select("segment", "origin").with_columns(**expected)]


def _less_unexpected_growth(now: ClassedClaims, opening_date: date, shift: int, db: Database) -> pl.DataFrame:
    """A claim hands its whole case reserve to its annuity, but the rolled ultimate held only its usual growth."""
    query = script(
        "growth_before_annuities",
        claims=now.rows,
        part=part_of_row(now.splits),
        opening_date=opening_date,
        date=now.day,
        shift=shift,
    )
    claims = db.frame(query, segments=now.spellings)
    usual_growth = expected_moves(
        vector(claims["past_growth"]), vector(claims["past_transferred"]), vector(claims["transferred"])
    )
    return claims.select("segment", "origin").with_columns(
        paid=0.0, case_reserve=usual_growth - vector(claims["growth"])
    )


def _with_labels(moves: pl.DataFrame, segments: Mapping[str, RollKeys], calendar: CalendarKeys) -> Frame[MovedClaims]:
    labels = [
        calendar.periods(segments[segment].months).label(origin)
        for segment, origin in moves.select("segment", "origin").rows()
    ]
    return MovedClaims.of(moves.with_columns(origin=pl.Series(labels, dtype=pl.String)))
