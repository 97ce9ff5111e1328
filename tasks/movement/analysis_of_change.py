from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...methods.arrays import Matrix
from ...methods.periods import month_number
from ...params.opening import OpeningFile
from ...params.segments import MovementKeys
from ...params.valuation import CalendarKeys
from ...readers.opening import read_opening
from ...readers.source import Source
from ...schemas.cash_flows import (
    CLAIM_KINDS,
    ClaimsProvision,
    Currencies,
    PremiumProvision,
    RecoverablesAfterDefault,
    SpotRates,
)
from ...schemas.movement import ActualVsExpected, AnalysisOfChange, MarginMovement
from ...schemas.provisions import TechnicalProvisions
from ...schemas.record import NoticeLog, Notices
from ...schemas.reserving import Ultimates
from ...schemas.table import Frame
from ...sql.database import Database
from ..shared.frames import summed, vector
from ..shared.lines_of_business import Lines
from ..shared.market import Market
from ..step import Earlier, Variants, step_with
from .revaluations import AS_BEFORE, CORRECTED, RESTATED, hides_corrections, opening_version, revaluations
from .valued_flows import (
    IS_CLAIMS,
    TotalsByLine,
    exposed,
    flows_of,
    forward_discount,
    share_due,
    share_earned_then,
    share_old,
)

MERGED = {
    RESTATED: "the opening figures are taken as stored",
    CORRECTED: "corrections count as experience",
    AS_BEFORE: "changed assumptions count as experience",
}


@dataclass(frozen=True)
class AnalysisOfChangeTables:
    walk: Frame[AnalysisOfChange]
    margin: Frame[MarginMovement]
    payments: Frame[ActualVsExpected]
    notices: Frame[Notices]


@dataclass(frozen=True)
class Close:
    calendar: CalendarKeys
    segments: Mapping[str, MovementKeys]
    market: Market
    flows: pl.DataFrame
    ultimates: pl.DataFrame


@step_with(
    when=lambda settings: settings.valuation.opening_version or settings.sources.opening,
    earlier=opening_version,
    variants=revaluations,
)
def analysis_of_change(
    provisions: Frame[TechnicalProvisions],
    claims: Frame[ClaimsProvision],
    premium: Frame[PremiumProvision],
    ceded: Frame[RecoverablesAfterDefault],
    ultimates: Frame[Ultimates],
    rates: Frame[SpotRates],
    currencies: Frame[Currencies],
    stored: Earlier[TechnicalProvisions],
    stored_claims: Earlier[ClaimsProvision],
    stored_premium: Earlier[PremiumProvision],
    stored_ceded: Earlier[RecoverablesAfterDefault],
    stored_ultimates: Earlier[Ultimates],
    stored_rates: Earlier[SpotRates],
    stored_currencies: Earlier[Currencies],
    other_claims: Variants[ClaimsProvision],
    other_premium: Variants[PremiumProvision],
    other_ceded: Variants[RecoverablesAfterDefault],
    other_ultimates: Variants[Ultimates],
    other_rates: Variants[SpotRates],
    other_currencies: Variants[Currencies],
    file: Source[OpeningFile] | None,
    calendar: CalendarKeys,
    segments: dict[str, MovementKeys],
    db: Database,
) -> AnalysisOfChangeTables:
    """Walks each line's best estimate from the opening valuation to this one, by revaluations (Art. 272(1))."""
    notices = NoticeLog()
    now = Close(calendar, segments, Market(rates, currencies), flows_of(claims, premium, ceded), ultimates)
    others = {name: flows_of(other_claims[name], other_premium[name], other_ceded[name]) for name in other_ceded}
    notices.extend(
        f"In the analysis of change, {MERGED[name]}, since {name} can't be valued: {why}"
        for name, why in other_ceded.failures.items()
    )
    if file:
        opening, remarks = read_opening(file, db)
        notices.extend(remarks)
        if file.keys.curve is None:
            notices.add("The opening date is valued on today's curve. Give its own as sources.opening.curve.")
        if any(it != 1 for it in now.market.exchange_rate.values()) and "exchange_rates" not in str(file.keys.set):
            notices.add(
                "The opening date is valued at today's exchange rates, so their movement counts as restatement. "
                "Give that date's valuation.exchange_rates in sources.opening.set."
            )
        opening = opening.with_columns(best_estimate=pl.col("claims_provision") + pl.col("premium_provision"))
        market = Market(other_rates[RESTATED], other_currencies[RESTATED])
        day = calendar.model_copy(update={"date": file.keys.date})
        then = Close(day, segments, market, others.pop(RESTATED).filter(IS_CLAIMS), other_ultimates[RESTATED])
    else:
        ((name, opening),), settings = stored.items(), next(iter(stored.settings.values()))
        flows = flows_of(stored_claims[name], stored_premium[name], stored_ceded[name])
        keys = {it: MovementKeys.of(own) for it, own in settings.segments.items()}
        then = Close(
            settings.valuation, keys, Market(stored_rates[name], stored_currencies[name]), flows, stored_ultimates[name]
        )
        if hides_corrections(settings):
            notices.add(
                f"In the analysis of change, {MERGED[CORRECTED]} where they are made in triangle files, since those "
                "can't show an opening date within a period."
            )
    if any(
        close.calendar.periods(it.months).elapsed(close.calendar.date) < 1
        for close in (then, now)
        for it in close.segments.values()
        if not it.is_annuity
    ):
        notices.add(
            "In the analysis of change, a date lies within a period, so the payments expected and the new claims are "
            "interpolated, and experience takes the error. A quarterly grain has none."
        )
    ledger = TotalsByLine(sorted({*opening["line"], *provisions["line"], *Lines(then.segments).numbers}))
    first, last = (ledger.by_line(it, pl.col("best_estimate"), pl.col("recoverables")) for it in (opening, provisions))
    # Today's policies can't give the opening premium provision, so the file's stands.
    given = ledger.by_line(opening, pl.col("premium_provision"), pl.col("premium_recoverables")) if file else 0 * first
    levels = {"opening": first, **dict(_levels(then, now, others, given, ledger))}
    steps = {**dict(zip(levels, np.diff([0 * first, *levels.values()], axis=0), strict=True)), "closing": last}
    margins = [ledger.by_line(it, pl.col("risk_margin"), pl.col("risk_margin"))[0] for it in (opening, provisions)]
    return AnalysisOfChangeTables(
        AnalysisOfChange.through(ledger.numbers, steps),
        MarginMovement.stack(
            [
                {
                    "line": list(ledger.numbers),
                    "opening": margins[0],
                    "change": margins[1] - margins[0],
                    "closing": margins[1],
                }
            ]
        ),
        _against_expected(then, now, other_ultimates.get(CORRECTED, then.ultimates)),
        notices.table(),
    )


def _passed(then: Close, now: Close) -> float:
    return (month_number(now.calendar.date) - month_number(then.calendar.date)) / 12


def _continued(then: Close, now: Close) -> dict[str, MovementKeys]:
    def kind(close: Close, name: str) -> tuple[str, str, bool]:
        return close.segments[name].basis, close.market.currency[name], close.segments[name].is_annuity

    return {
        name: keys
        for name, keys in now.segments.items()
        if name in then.segments and kind(then, name) == kind(now, name)
    }


def _levels(
    then: Close, now: Close, others: Mapping[str, pl.DataFrame], given: Matrix, ledger: TotalsByLine
) -> Iterator[tuple[str, Matrix]]:
    """The best estimate after each step."""
    passed, kept, restated = _passed(then, now), _continued(then, now), others.get(RESTATED, then.flows)
    yield "restatement", ledger.worth(restated, then.segments) + given
    yield "closed_segments", ledger.worth(restated, kept) + given
    flows = others.get(CORRECTED, restated).filter(pl.col("segment").is_in(list(kept)))
    yield "corrections", ledger.worth(flows, kept) + given
    moves = {name: now.market.exchange_rate[name] / then.market.exchange_rate[name] for name in kept}
    flows = flows.with_columns(
        pl.col("undiscounted", "discounted") * pl.col("segment").replace_strict(moves, default=1.0)
    )
    yield "exchange_rates", ledger.worth(flows, kept) + given
    premium, flows = ledger.worth(flows.filter(~IS_CLAIMS), kept) + given, flows.filter(IS_CLAIMS)
    due = vector(flows["undiscounted"]) * share_due(flows, then.segments, passed)
    left = (vector(flows["undiscounted"]) - due) * forward_discount(
        flows, then.market, now.market, passed, from_then=True
    )
    yield "unwinding", ledger.worth(flows, kept, left + due) + premium
    yield "expected_cash_flows", ledger.worth(flows, kept, left) + premium

    def foreseen(flows: pl.DataFrame) -> np.ndarray:
        return np.asarray(vector(flows["undiscounted"]) * forward_discount(flows, then.market, now.market, passed))

    flows, keys = (others[AS_BEFORE], then.segments) if AS_BEFORE in others else (now.flows, now.segments)

    def on_old_accidents(flows: pl.DataFrame, keys: Mapping[str, MovementKeys]) -> np.ndarray:
        share = share_old(flows, keys, then.calendar, now.calendar)
        return np.asarray(foreseen(flows) * share * share_earned_then(flows, then.ultimates, now.ultimates))

    yield "experience", ledger.worth(flows, kept, on_old_accidents(flows, keys)) + premium
    value, old = foreseen(now.flows), on_old_accidents(now.flows, now.segments)
    yield "assumptions", ledger.worth(now.flows, kept, old) + premium
    yield "new_segments", ledger.worth(now.flows, now.segments, old) + premium
    yield (
        "new_claims",
        ledger.worth(now.flows, now.segments, value * (now.flows["provision"] == "claims").to_numpy()) + premium,
    )
    yield "premium_provision", ledger.worth(now.flows, now.segments, value)
    yield "curve", ledger.worth(now.flows, now.segments)


def _against_expected(then: Close, now: Close, corrected: pl.DataFrame) -> Frame[ActualVsExpected]:
    key = ["segment", "origin"]
    flows = then.flows.filter(
        pl.col("kind").is_in(CLAIM_KINDS), ~pl.col("ceded"), pl.col("adjustment").is_null()
    ).drop_nulls("origin")
    rate = vector(flows["segment"].replace_strict(then.market.exchange_rate, return_dtype=pl.Float64))
    # The reserves beside them are without the loading too.
    rate = rate * vector(
        flows["segment"].replace_strict(
            {name: 1 + it.enid for name, it in then.segments.items()}, return_dtype=pl.Float64
        )
    )
    flows = flows.with_columns(
        expected=vector(flows["undiscounted"]) * share_due(flows, then.segments, _passed(then, now)) / rate
    )
    rows = then.ultimates.select(*key, opening_reserve="reserve").filter(
        pl.col("segment").is_in(list(_continued(then, now)))
    )
    for table in (
        summed(flows, key, ["expected"]),
        corrected.select(*key, before="paid", corrected="reserve"),
        now.ultimates.select(*key, "paid", closing_reserve="reserve"),
    ):
        rows = rows.join(table, on=key, how="left", maintain_order="left")
    is_whole = pl.Series(np.equal(*exposed(rows, then.segments, then.calendar, now.calendar)))
    actual, expected = pl.when(is_whole).then(pl.col("paid") - pl.col("before")), pl.col("expected").fill_null(0.0)
    run_off = pl.col("corrected") - actual - pl.col("closing_reserve")
    rows = rows.with_columns(corrections=pl.col("corrected") - pl.col("opening_reserve"))
    return ActualVsExpected.of(
        rows.with_columns(expected=expected, actual=actual, difference=actual - expected, run_off=run_off)
    )
