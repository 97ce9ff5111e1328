from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import InputError, some, suggestion
from ...methods.arrays import Vector, ratio
from ...params.keys import folded
from ...params.segments import BridgeKeys
from ...params.settings import Settings
from ...params.sources import BookedFile
from ...params.valuation import ScopeKeys
from ...readers.booked import FIGURES, read_booked
from ...readers.source import Source, place, shown
from ...schemas.accounts import Booked, Bridge, LiabilityAdequacy
from ...schemas.cash_flows import CLAIM_KINDS, ClaimsProvision, PremiumProvision, Recoverables, UnexpiredCover
from ...schemas.provisions import TechnicalProvisions
from ...schemas.record import NoticeLog, Notices
from ...schemas.table import Frame
from ...sql.database import Database
from ..shared.frames import nullable, vector
from ..shared.lines_of_business import Lines
from ..step import PastSettings, Revaluation, Variants, step_with

UNLOADED = "no events that are not in the data"


@dataclass(frozen=True)
class BridgeTables:
    booked: Frame[Booked]
    walk: Frame[Bridge]
    adequacy: Frame[LiabilityAdequacy]
    notices: Frame[Notices]


def _without_loadings(settings: Settings, _: PastSettings) -> dict[str, Revaluation]:
    """What a layer recovers doesn't grow in step with the loading, so its part takes a revaluation."""
    changes = {f'segments."{name}".enid_loading': 0.0 for name, it in settings.segments.items() if it.enid}
    is_needed = changes and not all(it.is_proportional for it in settings.treaties)
    return {UNLOADED: Revaluation.of(settings, changes)} if is_needed else {}


@step_with(when=lambda settings: settings.sources.booked, variants=_without_loadings)
def bridge(
    source: Source[BookedFile],
    provisions: Frame[TechnicalProvisions],
    claims: Frame[ClaimsProvision],
    premium: Frame[PremiumProvision],
    cover: Frame[UnexpiredCover],
    ceded: Frame[Recoverables],
    unloaded: Variants[Recoverables],
    scope: ScopeKeys,
    segments: dict[str, BridgeKeys],
    db: Database,
) -> BridgeTables:
    """Walks each line from the accounts to its technical provisions, and tests the unearned premium's adequacy."""
    notices, lines = NoticeLog(), Lines(segments)
    rows, absent, remarks = read_booked(source, db)
    notices.extend(remarks)
    booked = _by_line(rows, lines, segments, scope, source.files[0].name)
    gross, theirs = _own_steps(claims, segments, lines), _own_steps(ceded.filter(provision="claims"), segments, lines)
    if UNLOADED in unloaded:
        bare = _own_steps(unloaded[UNLOADED].filter(provision="claims"), {}, lines)["reserves"]
        theirs |= {"reserves": bare, "events_not_in_data": theirs["reserves"] + theirs["events_not_in_data"] - bare}
    unearned, nil = booked["unearned_premium"] - booked["deferred_acquisition_costs"], np.zeros(len(lines.numbers))
    reserves, their_premium = booked["case_reserve"] + booked["ibnr"], booked["reinsurers_share_of_premium"]
    steps = {
        "booked": (reserves + booked["handling_reserve"] + unearned, booked["reinsurers_share"]),
        "margin_in_reserves": (
            gross["reserves"] - reserves,
            theirs["reserves"] - (booked["reinsurers_share"] - their_premium),
        ),
        **{name: (gross[name], theirs[name]) for name in ("adjustments", "events_not_in_data")},
        "expenses": (gross["expenses"] - booked["handling_reserve"], theirs["expenses"]),
        "discounting": (gross["discounting"], theirs["discounting"]),
        "premium_provision": (
            lines.total(premium, "discounted") - unearned,
            lines.total(ceded.filter(provision="premium"), "discounted") - their_premium,
        ),
        "default_adjustment": (nil, vector(provisions["default_adjustment"])),
        "risk_margin": (vector(provisions["risk_margin"]), nil),
        "solvency_ii": (vector(provisions["technical_provisions"]), vector(provisions["recoverables"])),
    }
    walk = Bridge.through(lines.numbers, steps)
    adequacy = _adequacy(booked["unearned_premium"], unearned, provisions, premium, cover, lines)
    if short := adequacy.filter(pl.col("unexpired_risk_reserve") > 0)["line"].cast(pl.String).to_list():
        notices.add(
            f"The booked unearned premium of line {some(short)} needs an unexpired risk reserve: see "
            "liability_adequacy."
        )
    if untested := adequacy.filter(pl.col("expected_cost").is_null())["line"].cast(pl.String).to_list():
        notices.add(
            f"The booked unearned premium of line {some(untested)} isn't tested for adequacy, since no unexpired "
            "cover is valued."
        )
    valued = {
        "unearned_premium": lines.total(cover, "unearned_premium"),
        "reinsurers_share": vector(provisions["recoverables"]),
    }
    stated: dict[str, object] = {**booked}
    for name in (name for name in absent if name in valued and valued[name].any()):
        stated[name] = nullable(np.where(valued[name] == 0, 0.0, np.nan))
        notices.add(
            f"{source.files[0].name} has no column {name}. The bridge takes it as nil, and S.02.01 leaves out the "
            "statutory figures that need it."
        )
    return BridgeTables(Booked.stack([{"line": lines.numbers, **stated}]), walk, adequacy, notices.table())


def _by_line(
    rows: pl.DataFrame, lines: Lines, segments: dict[str, BridgeKeys], scope: ScopeKeys, file: str
) -> dict[str, Vector]:
    shares: dict[str, Vector] = {}  # of each line, by the name of a segment or of a shared premium
    for (name, keys), of_lines in zip(segments.items(), lines.weights.T, strict=True):
        source, share = keys.premium_source(name)
        shares[folded(name)] = of_lines
        if source not in segments:
            shares[folded(source)] = shares.get(folded(source), 0 * of_lines) + share * of_lines
    ignored = set(map(folded, scope.ignore_segments))
    weights = np.zeros((len(lines.numbers), rows.height))
    by_line = np.zeros(rows.height, dtype=bool)
    for at, row in enumerate(rows.to_dicts()):
        segment, line = row["segment"], row["line_of_business"]
        if segment and folded(segment) in shares:
            weights[:, at] = shares[folded(segment)]
            if line and line not in [str(it) for it, share in zip(lines.numbers, weights[:, at], strict=True) if share]:
                raise InputError(
                    f"{place(row['file'], row['line'])}: that segment is not of line {shown(line)}. Correct it."
                )
        elif not segment and line in map(str, lines.numbers):
            weights[lines.numbers.index(int(line)), at], by_line[at] = 1.0, True
        elif not (segment and folded(segment) in ignored):
            what = f"the segment {shown(segment)}" if segment else f"line {shown(line)}"
            raise InputError(
                f"{place(row['file'], row['line'])}: {what} is not valued.{suggestion(segment or '', lines.segments)} "
                "Correct it."
            )
    for number in np.compress(weights[:, by_line].any(axis=1) & weights[:, ~by_line].any(axis=1), lines.numbers):
        raise InputError(f"{file} has line {number} both as a whole and by segment, so it would count twice. Keep one.")
    if lacking := [str(line) for line, its in zip(lines.numbers, weights, strict=True) if not its.any()]:
        raise InputError(f"{file} has no row for line {some(lacking)}. Add one, with zeros if nothing is booked.")
    given, as_a_whole = set(map(folded, rows["segment"].drop_nulls())), weights[:, by_line].any(axis=1)
    if lacking := [it for it in segments if folded(it) not in given and shares[folded(it)][~as_a_whole].any()]:
        raise InputError(f"{file} has no row for segment {some(lacking)}. Add one, with zeros if nothing is booked.")
    return {name: (weights * vector(rows[name])).sum(axis=1) for name in FIGURES}


def _own_steps(flows: pl.DataFrame, segments: dict[str, BridgeKeys], lines: Lines) -> dict[str, Vector]:
    """The parts of a claims provision."""
    amount = pl.col("undiscounted")
    by_hand = pl.col("adjustment").is_not_null()
    is_claim = pl.col("kind").is_in(CLAIM_KINDS)
    loadings = {name: segments[name].enid if name in segments else 0.0 for name in lines.segments}
    loading = pl.col("segment").replace_strict(loadings, default=0.0)
    parts = {
        "reserves": amount * (is_claim & ~by_hand) / (1 + loading),
        "events_not_in_data": amount * (is_claim & ~by_hand) * loading / (1 + loading),
        "adjustments": amount * by_hand,
        "expenses": amount * (~is_claim & ~by_hand),
        "discounting": pl.col("discounted") - amount,
    }
    split = flows.select("segment", **parts)
    return {name: lines.total(split, name) for name in parts}


def _adequacy(
    gross_unearned: Vector,
    unearned: Vector,
    provisions: pl.DataFrame,
    premium: pl.DataFrame,
    cover: pl.DataFrame,
    lines: Lines,
) -> Frame[LiabilityAdequacy]:
    """The booked premium costs per unit what the valued cover does, and bears the margin by its outflows."""
    outflows = lines.total(premium.filter(~pl.col("kind").is_in(["premium", "acquisition", "fees"])), "discounted")
    cost = outflows * ratio(gross_unearned, lines.total(cover, "unearned_premium"), where_nil=np.nan)
    cost = np.where(gross_unearned == 0, 0.0, cost)
    margin = vector(provisions["risk_margin"]) * ratio(
        cost, np.abs(outflows) + np.abs(vector(provisions["claims_provision"]))
    )
    figures = {
        "expected_cost": cost,
        "risk_margin": margin,
        "unexpired_risk_reserve": np.maximum(0.0, cost + margin - unearned),
    }
    return LiabilityAdequacy.stack(
        [{"line": lines.numbers, "unearned_premium": unearned, **{name: nullable(it) for name, it in figures.items()}}]
    )
