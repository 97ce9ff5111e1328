"""The reserve of a layer or of a treaty as booked, across all its segments.

1. The IBNR releases no more than the origin's ceded case reserves, and passes through the annual terms.
2. The reserve is held to what other treaties leave of the gross reserve, unless an override sets it.
3. Excess inflation runs up to the times of the gross payments, and passes through the annual terms too.
4. The reinstatement premium is that on the ultimate recoveries, less that on the recoveries already paid.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import polars as pl

from ...errors import some
from ...methods.arrays import Matrix, Vector, floats, ratio
from ...methods.reinsurance import ceded_above_gross_reserve
from ...schemas.cash_flows import REINSTATEMENT_PREMIUM
from ...schemas.record import NoticeLog
from .cessions import Cession, YearAmounts
from .cover import Cover
from .covered_segment import CoveredSegment
from .gross_claims import Amounts
from .overrides import Overridden, overridden
from .sources import Source, reserve_flows
from .treaty_years import TreatyYears


@dataclass(frozen=True)
class OwnReserve:
    """On one segment."""

    cession: Cession
    source: Source
    overrides: Overridden
    reinstatement_premium: Vector
    ibnr_in_layer: Vector
    share_of_ibnr: Vector  # that the annual terms let it recover


@dataclass(frozen=True)
class YearTotals:
    """Of all segments' past claims, with an entry for each treaty year."""

    in_layer: Vector  # the ultimate before the annual terms, as far as it leads to the ultimate after them
    paid: Vector
    ultimate: Vector
    reinstatement_premium: Vector


@dataclass(frozen=True)
class _Selected:
    """A segment's reserve before excess inflation, with a row per treaty year and a column per origin."""

    known: YearAmounts
    expected_paid: Matrix
    reserve: Matrix
    reserve_in_layer: Matrix  # what inflation acts on
    share_of_ibnr: Vector  # by origin
    overrides: Overridden


def own_reserves(
    years: TreatyYears, cessions: Mapping[str, Cession], room: Mapping[str, Vector], notices: NoticeLog
) -> tuple[dict[str, OwnReserve], YearTotals]:
    """`room` is what the other treaties leave of each origin's gross reserve. Both mappings are by segment."""
    terms = years.terms
    segments = {segment.name: segment for segment in years.segments}
    known = {name: _with_floor(cessions[name].by_year(years.covers), segment) for name, segment in segments.items()}
    incurred_in_layer = _by_year([amounts.paid_in_layer + amounts.case_in_layer for amounts in known.values()])
    ibnr_in_layer = _by_year([amounts.ibnr_in_layer for amounts in known.values()])
    share_of_ibnr = terms.share_recovered(incurred_in_layer, ibnr_in_layer)

    selected = {
        name: _select(years, segment, known[name], share_of_ibnr, room[name], notices)
        for name, segment in segments.items()
    }
    paid = _by_year([amounts.known.paid + amounts.expected_paid for amounts in selected.values()])
    ultimate = paid + _by_year([amounts.reserve for amounts in selected.values()])
    in_layer = terms.in_layer_behind(ultimate, incurred_in_layer + ibnr_in_layer)
    if (ultimate > terms.limit * (1 + 1e-9)).any():
        notices.add(
            "recoveries_above_limit",
            f"With its overrides, treaties.{years.number} recovers more than its annual limit. Check them.",
        )

    inflation = {name: selected[name].reserve_in_layer * (segments[name].excess_inflation - 1) for name in segments}
    inflation_in_layer = _by_year(list(inflation.values()))
    share_of_inflation = terms.share_recovered(in_layer, inflation_in_layer)
    owed = {name: selected[name].reserve + inflation[name] * share_of_inflation[:, None] for name in segments}

    all_owed = _by_year(list(owed.values()))
    premium = years.reinstatement_premium(before=paid, after=paid + all_owed)
    premium_per_recovery = ratio(premium, all_owed)
    reserves = {
        name: _own_reserve(
            years, segment, cessions[name], selected[name], owed[name].sum(axis=0), premium_per_recovery @ owed[name]
        )
        for name, segment in segments.items()
    }
    return reserves, YearTotals(in_layer + inflation_in_layer, paid, paid + all_owed, premium)


def _by_year(by_segment: list[Matrix]) -> Vector:
    return floats(np.sum([amounts.sum(axis=1) for amounts in by_segment], axis=0))


def _with_floor(amounts: YearAmounts, segment: CoveredSegment) -> YearAmounts:
    """A history of releases can't take more off an origin than it holds, unless the gross reserve is negative too."""
    lowest_reserve = np.minimum(segment.gross.total.reserve, 0.0)
    lowest_ibnr = np.minimum(lowest_reserve - amounts.case_in_layer, 0.0)
    return YearAmounts(**vars(amounts) | {"ibnr_in_layer": np.maximum(amounts.ibnr_in_layer, lowest_ibnr)})


def _select(
    years: TreatyYears,
    segment: CoveredSegment,
    known: YearAmounts,
    share_of_ibnr: Vector,
    room: Vector,
    notices: NoticeLog,
) -> _Selected:
    by_method = known.case_reserve + known.ibnr_in_layer * share_of_ibnr[:, None]

    # At an early close, a projection of the data has yet to lose the payments since. A gross IBNR has lost them.
    gross_expected = segment.gross.of_ultimates("expected_paid")
    gross_reserve = segment.gross.total.reserve
    if years.treaty.ibnr_method == "ratio":
        expected_paid = by_method * ratio(gross_expected, gross_reserve)
    else:
        expected_paid = by_method * np.clip(ratio(gross_expected, gross_expected + gross_reserve), 0.0, 1.0)
        by_method = by_method - expected_paid

    reserve = by_method.sum(axis=0)
    excess = ceded_above_gross_reserve(reserve, room)
    paid = (known.paid + expected_paid).sum(axis=0)
    overrides = overridden(years.number, years.treaty, segment, paid, reserve - excess)
    is_held = (excess > 0) & ~overrides.is_set
    if is_held.any():
        notices.add(
            "recoveries_held",
            f"treaties.{years.number} would recover {excess[is_held].sum():,.2f} more than the gross reserves hold "
            f"for origin {some(segment.timeline.labels_of(is_held))}, and is held to those reserves. Check that the "
            "selected ultimates allow for the large claims.",
            segment.name,
            amount=excess[is_held].sum(),
        )

    change = overrides.reserve - reserve
    selected = by_method + change * _weights_of_years(years, segment, by_method)
    is_changed = is_held | overrides.is_set
    return _Selected(
        known=known,
        expected_paid=expected_paid,
        reserve=selected,
        reserve_in_layer=np.where(is_changed, selected, known.reserve_in_layer - expected_paid),
        share_of_ibnr=share_of_ibnr @ _weights_of_years(years, segment, known.ibnr_in_layer),
        overrides=overrides,
    )


def _weights_of_years(years: TreatyYears, segment: CoveredSegment, amounts: Matrix) -> Matrix:
    """Shares each origin among the treaty years: by their amounts, or else by the cover."""
    if len(years.days) == 1:
        return np.ones_like(amounts)
    by_cover = np.stack([segment.gross.writing.share(cover) for cover in years.covers])
    weights = np.where(amounts.any(axis=0), np.abs(amounts), by_cover)
    return ratio(weights, weights.sum(axis=0), where_nil=1 / len(years.days))


def _own_reserve(
    years: TreatyYears, segment: CoveredSegment, cession: Cession, selected: _Selected, owed: Vector, premium: Vector
) -> OwnReserve:
    total = Amounts(
        paid=selected.known.paid.sum(axis=0),
        case_reserve=selected.known.case_reserve.sum(axis=0),
        reserve=selected.overrides.reserve,
    )
    recoveries = reserve_flows(years.number, years.treaty, segment, owed, "claims")
    premiums = reserve_flows(years.number, years.treaty, segment, -premium, REINSTATEMENT_PREMIUM)
    source = Source(
        segment=segment,
        cover=Cover.of(years.treaty),
        total=total,
        expected_paid=selected.expected_paid.sum(axis=0),
        within=partial(cession.within, total),
        flows=pl.concat([recoveries, premiums]),
        provided=total.reserve,
    )
    ibnr_in_layer = selected.known.ibnr_in_layer.sum(axis=0)
    return OwnReserve(cession, source, selected.overrides, premium, ibnr_in_layer, selected.share_of_ibnr)
