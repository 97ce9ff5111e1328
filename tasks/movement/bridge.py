"""The step that reconciles the provisions in the accounts with the technical provisions of Solvency II."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import polars as pl

from ...errors import some
from ...methods.arrays import Vector
from ...methods.movement import premium_adequacy
from ...params.segments import BridgeKeys
from ...params.settings import Settings
from ...params.sources import BookedFile
from ...params.valuation import ScopeKeys
from ...readers.booked import read_booked
from ...readers.source import Source
from ...schemas.accounts import Booked, Bridge, LiabilityAdequacy
from ...schemas.cash_flows import (
    CLAIM_KINDS,
    PREMIUM_KINDS,
    REINSTATEMENT_PREMIUM,
    ClaimsProvision,
    PremiumProvision,
    Recoverables,
    UnexpiredCover,
)
from ...schemas.provisions import TechnicalProvisions
from ...schemas.record import NoticeLog, Notices
from ...schemas.table import Frame
from ...sql.database import Database
from ..shared.cash_flow import IS_FOR_PAST_COVER
from ..shared.frames import nullable, vector
from ..shared.lines_of_business import Lines
from ..step import PastSettings, Revaluation, Variants, step_with
from .booked_by_line import booked_by_line
from .valued_flows import IS_CLAIMS, IS_MODELLED, loadings_in

UNLOADED = "no events that are not in the data"  # the name of the revaluation without that loading, or excess inflation
UNINFLATED = "no excess inflation"


@dataclass(frozen=True)
class BridgeTables:
    booked: Frame[Booked]
    walk: Frame[Bridge]
    adequacy: Frame[LiabilityAdequacy]
    notices: Frame[Notices]


class BridgeStep(NamedTuple):
    """One row of the bridge, with an entry for each line."""

    gross: Vector
    recoverables: Vector


@dataclass(frozen=True)
class ClaimsProvisionParts:
    """The parts that add up to a claims provision or to its recoverables, by line."""

    reserves: Vector  # undiscounted, like the next five
    events_not_in_data: Vector
    excess_inflation: Vector
    adjustments: Vector
    expenses: Vector
    reinstatement_premium: Vector
    discounting: Vector


def _without_loadings(settings: Settings, _: PastSettings) -> dict[str, Revaluation]:
    """What a layer recovers doesn't grow in step with the loadings, so their parts take revaluations."""
    if all(treaty.is_proportional for treaty in settings.treaties):
        return {}
    segments = settings.segments
    no_events = {f'segments."{name}".enid_loading': 0.0 for name, keys in segments.items() if keys.enid}
    no_inflation = {
        f'segments."{name}".excess_inflation': 0.0 for name, keys in segments.items() if keys.excess_inflation
    }
    revaluations = {}
    if no_events or no_inflation:
        revaluations[UNLOADED] = Revaluation.of(settings, no_events | no_inflation)
    if no_inflation:
        revaluations[UNINFLATED] = Revaluation.of(settings, no_inflation)
    return revaluations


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
    """Walks each line from the accounts to its technical provisions, and tests the unearned premium's adequacy.

    It gives the booked figures, the steps of that walk, and the result of the test.
    """
    notices = NoticeLog()
    lines = Lines(segments)
    file_name = source.files[0].name
    rows, absent_columns, remarks = read_booked(source, db)
    notices.extend(remarks)
    booked = booked_by_line(rows, lines, segments, scope, file_name)

    gross_claims = _parts_of(claims.with_columns(lag=0.0), segments, lines)
    ceded_claims = _parts_of(ceded.filter(IS_CLAIMS), segments, lines)
    if UNLOADED in unloaded:
        reserves = _modelled_claims(unloaded[UNLOADED], lines)
        before_inflation = _modelled_claims(unloaded.get(UNINFLATED, ceded), lines)
        ceded_claims = replace(
            ceded_claims,
            reserves=reserves,
            events_not_in_data=before_inflation - reserves,
            excess_inflation=_modelled_claims(ceded, lines) - before_inflation,
        )
    premium_provision = BridgeStep(
        gross=lines.total(premium.filter(provision="premium"), "discounted"),
        recoverables=lines.total(ceded.filter(provision="premium"), "discounted"),
    )
    past_cover = BridgeStep(
        gross=lines.total(premium.filter(IS_FOR_PAST_COVER), "discounted"),
        recoverables=lines.total(ceded.filter(IS_FOR_PAST_COVER), "discounted"),
    )
    steps = _steps(booked, gross_claims, ceded_claims, past_cover, premium_provision, provisions)
    if premium.filter(IS_FOR_PAST_COVER).is_empty():
        del steps["premium_for_past_cover"]
    if not any(keys.excess_inflation for keys in segments.values()):
        del steps["excess_inflation"]
    if not ceded_claims.reinstatement_premium.any():
        del steps["reinstatement_premium"]
    walk = Bridge.through(lines.numbers, steps)

    valued_unearned = lines.total(cover, "unearned_premium")
    adequacy = _adequacy(booked, valued_unearned, provisions, premium, lines)
    _notice_adequacy(adequacy, notices)

    valued = {"unearned_premium": valued_unearned, "reinsurers_share": vector(provisions["recoverables"])}
    unknown = _unknown_columns(absent_columns, valued)
    for name in unknown:
        notices.add(
            "booked_figure_missing",
            f"{file_name} has no column {name}. The bridge takes it as nil, and S.02.01 leaves out the statutory "
            "figures that need it.",
        )
    return BridgeTables(
        booked=Booked.stack([{"line": lines.numbers, **booked, **unknown}]),
        walk=walk,
        adequacy=adequacy,
        notices=notices.table(),
    )


def _modelled_claims(flows: pl.DataFrame, lines: Lines) -> Vector:
    """The undiscounted claims of the claims provision, without adjustments."""
    return lines.total(flows.filter(IS_MODELLED, pl.col("kind").is_in(CLAIM_KINDS), provision="claims"), "undiscounted")


def _parts_of(flows: pl.DataFrame, segments: Mapping[str, BridgeKeys], lines: Lines) -> ClaimsProvisionParts:
    """Splits the flows of a claims provision."""
    is_claim = pl.col("kind").is_in(CLAIM_KINDS)
    is_reinstatement = pl.col("kind") == REINSTATEMENT_PREMIUM
    claims = flows.filter(is_claim, IS_MODELLED)
    loadings = loadings_in(claims, segments)
    loaded = vector(claims["undiscounted"])
    before_inflation = loaded / loadings.excess_inflation
    reserves = before_inflation / loadings.events_not_in_data

    def total(rows: pl.DataFrame, amounts: Vector) -> Vector:
        return lines.total(rows.with_columns(part=amounts), "part")

    return ClaimsProvisionParts(
        reserves=total(claims, reserves),
        events_not_in_data=total(claims, before_inflation - reserves),
        excess_inflation=total(claims, loaded - before_inflation),
        adjustments=lines.total(flows.filter(~IS_MODELLED), "undiscounted"),
        expenses=lines.total(flows.filter(~is_claim, ~is_reinstatement, IS_MODELLED), "undiscounted"),
        reinstatement_premium=lines.total(flows.filter(is_reinstatement), "undiscounted"),
        discounting=total(flows, vector(flows["discounted"] - flows["undiscounted"])),
    )


def _steps(
    booked: Mapping[str, Vector],
    gross: ClaimsProvisionParts,
    ceded: ClaimsProvisionParts,
    past_cover: BridgeStep,
    premium_provision: BridgeStep,
    provisions: pl.DataFrame,
) -> dict[str, BridgeStep]:
    """The booked figure, each difference between the accounts and Solvency II, and the Solvency II figure."""
    booked_reserves = booked["case_reserve"] + booked["ibnr"]
    booked_unearned = booked["unearned_premium"] - booked["deferred_acquisition_costs"]
    booked_total = booked_reserves + booked["handling_reserve"] + booked_unearned
    booked_ceded_unearned = booked["reinsurers_share_of_premium"]
    booked_ceded_reserves = booked["reinsurers_share"] - booked_ceded_unearned
    nil = np.zeros_like(booked_reserves)
    return {
        "booked": BridgeStep(booked_total, booked["reinsurers_share"]),
        "margin_in_reserves": BridgeStep(gross.reserves - booked_reserves, ceded.reserves - booked_ceded_reserves),
        "adjustments": BridgeStep(gross.adjustments, ceded.adjustments),
        "events_not_in_data": BridgeStep(gross.events_not_in_data, ceded.events_not_in_data),
        "excess_inflation": BridgeStep(gross.excess_inflation, ceded.excess_inflation),
        "expenses": BridgeStep(gross.expenses - booked["handling_reserve"], ceded.expenses),
        "reinstatement_premium": BridgeStep(nil, ceded.reinstatement_premium),
        "discounting": BridgeStep(gross.discounting, ceded.discounting),
        "premium_for_past_cover": past_cover,  # which the accounts hold as a receivable
        "premium_provision": BridgeStep(
            premium_provision.gross - booked_unearned, premium_provision.recoverables - booked_ceded_unearned
        ),
        "default_adjustment": BridgeStep(nil, vector(provisions["default_adjustment"])),
        "risk_margin": BridgeStep(vector(provisions["risk_margin"]), nil),
        "solvency_ii": BridgeStep(vector(provisions["technical_provisions"]), vector(provisions["recoverables"])),
    }


def _adequacy(
    booked: Mapping[str, Vector], valued_unearned: Vector, provisions: pl.DataFrame, premium: pl.DataFrame, lines: Lines
) -> Frame[LiabilityAdequacy]:
    is_outflow = ~pl.col("kind").is_in(PREMIUM_KINDS)
    past_cover = lines.total(premium.filter(IS_FOR_PAST_COVER), "discounted")
    adequacy = premium_adequacy(
        booked_unearned=booked["unearned_premium"],
        deferred_acquisition_costs=booked["deferred_acquisition_costs"],
        valued_unearned=valued_unearned,
        outflows=lines.total(premium.filter(is_outflow), "discounted"),
        claims_provision=vector(provisions["claims_provision"]) - past_cover,
        risk_margin=vector(provisions["risk_margin"]),
    )
    columns = {
        "line": lines.numbers,
        "unearned_premium": booked["unearned_premium"] - booked["deferred_acquisition_costs"],
        "expected_cost": nullable(adequacy.expected_cost),
        "risk_margin": nullable(adequacy.risk_margin),
        "unexpired_risk_reserve": nullable(adequacy.unexpired_risk_reserve),
    }
    return LiabilityAdequacy.stack([columns])


def _notice_adequacy(adequacy: pl.DataFrame, notices: NoticeLog) -> None:
    short_lines = adequacy.filter(pl.col("unexpired_risk_reserve") > 0)["line"].cast(pl.String).to_list()
    if short_lines:
        notices.add(
            "unexpired_risk_reserve",
            f"The booked unearned premium of line {some(short_lines)} needs an unexpired risk reserve: see "
            "liability_adequacy.",
            amount=float(adequacy["unexpired_risk_reserve"].sum()),
        )
    untested_lines = adequacy.filter(pl.col("expected_cost").is_null())["line"].cast(pl.String).to_list()
    if untested_lines:
        notices.add(
            "adequacy_not_tested",
            f"The booked unearned premium of line {some(untested_lines)} isn't tested for adequacy, since no unexpired "
            "cover is valued.",
        )


def _unknown_columns(absent_columns: Sequence[str], valued: Mapping[str, Vector]) -> dict[str, pl.Series]:
    """A column that the file lacks is unknown, and not nil, in each line where the valuation has such an amount."""
    unknown = {}
    for name in absent_columns:
        if name in valued and valued[name].any():
            unknown[name] = nullable(np.where(valued[name] == 0, 0.0, np.nan))
    return unknown
