"""Notices of a change in how claims are settled or reserved, and of a restatement that doesn't do what it is for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...errors import MethodError
from ...methods import changed_practice
from ...methods.arrays import Index
from ...methods.changed_practice import Change
from ...params.development import SettlementRestatement
from ...schemas.record import Notice
from .experience import Experience
from .projection import Projection
from .restatement import KEY_OF_MEASURE, Restatement
from .selection import SelectedReserves


def change_notices(projection: Projection) -> Iterator[Notice]:
    """Where the latest diagonals show a change that the segment's keys don't restate."""
    large_claims = projection.segment_keys.large_claims
    for notice in _changes_found(projection):
        if large_claims and not large_claims.is_projected:
            caveat = "Claims that grew large have left the older origins, which can look like such a change."
            notice = replace(notice, message=f"{notice.message} {caveat}")
        yield notice


def restatement_notices(selected: SelectedReserves) -> Iterator[Notice]:
    restatement = selected.projection.restatement
    settlement = restatement.keys.restate_settlement
    if settlement and settlement.curve == "best_fit":
        yield Notice(
            "restatement_curve",
            f'The payments are restated on the curve that fits best. To keep it, write curve = "{restatement.curve}".',
        )
    for measure in ("paid", "incurred"):
        if restatement.touches(measure) and not restatement.steadies(measure):
            yield (
                Notice(
                    "restatement_scatters",
                    f"After {KEY_OF_MEASURE[measure]}, the {measure} ratios scatter more than before, so it may not "
                    "fit this book. Check them with `bestimate triangle --view ratios`, giving this segment as "
                    f"--segment and {measure} as --measure.",
                )
            )

    if selected.develops("incurred") and settlement and not restatement.touches("incurred"):
        yield (
            Notice(
                "restatement_incomplete",
                "restate_settlement alone leaves the incurred triangle as it is, and the reserve rests on that "
                "triangle. Set restate_case_reserves too.",
            )
        )
    if restatement.touches("incurred") and not selected.develops("incurred") and not settlement:
        yield Notice(
            "idle_setting",
            "restate_case_reserves has no effect on the reserve, since no selected method develops incurred claims.",
        )


def _changes_found(projection: Projection) -> Iterator[Notice]:
    experience = projection.experience
    keys = projection.keys
    if not {"reported_count", "closed_count"} <= set(experience.measures):
        yield from _about_either_change(experience)
        return

    reported = experience.measures["reported_count"]
    open_claims = reported - experience.closed_claims
    years_back = _years_back(experience)
    per_year = experience.periods.per_year
    in_settlement = changed_practice.change_in_settlement(reported, experience.closed_claims, years_back)
    in_reserving = changed_practice.change_in_case_reserving(
        experience.case_reserves, open_claims, years_back, per_year
    )
    first_years = [change.first_year for change in (in_settlement, in_reserving) if change]
    if not first_years:
        return

    before_changes = years_back > max(first_years)
    trend = changed_practice.yearly_growth_of_average(experience.case_reserves, open_claims, before_changes, per_year)
    case_key = f"restate_case_reserves = {{ trend = {trend:z.3f} }}"
    if in_settlement and keys.restate_settlement is None:
        yield Notice("settlement_changed", _about_settlement(in_settlement, projection.restatement, case_key))
    if in_reserving and keys.restate_case_reserves is None:
        yield (
            Notice(
                "case_reserving_changed",
                f"Case reserving seems to have changed. {_span(in_reserving, experience)}, the average case reserve "
                f"{_moved(in_reserving)} beyond its usual development, so the incurred factors may be "
                f"{_too(in_reserving)}. Check the table diagnostics. If the change will last, set {case_key}, which is "
                "the average's earlier yearly growth.",
            )
        )


def _about_settlement(change: Change, restatement: Restatement, case_key: str) -> str:
    experience = restatement.experience
    finding = (
        f"The speed of settlement seems to have changed. {_span(change, experience)}, claims were closed "
        f"{'faster' if change.size > 0 else 'more slowly'}, at {np.exp(change.size):.2f} times the earlier odds"
    )
    if not _have_payments_moved(restatement):
        return (
            f"{finding}. Check the table diagnostics. The payments don't seem to have moved with those claims, as "
            "when claims without a payment are cleared, so restate_settlement may mislead. Try it, and compare the "
            "paid ratios."
        )
    notice = (
        f"{finding}, so the paid factors may be {_too(change)}. Check the table diagnostics. If the change will last, "
        f'set restate_settlement = {{ curve = "{restatement.curve}" }}, which is the curve that best fits the payments.'
    )
    if "incurred" in experience.measures:
        notice += f" A method on incurred claims needs both that key and {case_key}."
    return notice


def _have_payments_moved(restatement: Restatement) -> bool:
    """Whether restating the speed of settlement would steady the paid ratios. True if that can't be tried."""
    keys = restatement.keys.model_copy(update={"restate_settlement": SettlementRestatement()})
    try:
        return replace(restatement, keys=keys).steadies("paid")
    except MethodError:
        return True


def _about_either_change(experience: Experience) -> Iterator[Notice]:
    change = changed_practice.change_in_case_reserves_per_payment(
        experience.case_reserves, experience.measures["paid"], _years_back(experience), experience.periods.per_year
    )
    if change:
        cause = "stronger case reserves or slower" if change.size > 0 else "weaker case reserves or faster"
        yield (
            Notice(
                "practice_changed",
                f"Case reserving or the speed of settlement seems to have changed. {_span(change, experience)}, the "
                f"case reserves per unit paid {_moved(change)} beyond their usual development, which points to {cause} "
                "settlement. Check the table diagnostics. To tell which, and to restate, give the numbers of reported "
                "and closed claims.",
            )
        )


def _last_whole_diagonal(experience: Experience) -> int:
    """Counted back from the latest."""
    return 1 if experience.has_short_last_diagonal else 0


def _years_back(experience: Experience) -> Index:
    """The whole years from each cell to the last whole diagonal. It is negative for any later cell."""
    periods_back = experience.age[:, None] - np.arange(experience.width) - _last_whole_diagonal(experience)
    return np.asarray(periods_back // experience.periods.per_year)


def _span(change: Change, experience: Experience) -> str:
    periods = experience.periods
    newest = experience.now - _last_whole_diagonal(experience)
    first = periods.label(newest - (change.first_year + 1) * periods.per_year + 1)
    last = periods.label(newest - change.last_year * periods.per_year)
    return f"In {last}" if first == last else f"From {first} to {last}"


def _moved(change: Change) -> str:
    return f"{'rose' if change.size > 0 else 'fell'} by {abs(np.expm1(change.size)):.0%}"


def _too(change: Change) -> str:
    """Faster settlement and stronger case reserves both leave less to come than the past factors say."""
    return "too high" if change.size > 0 else "too low"
