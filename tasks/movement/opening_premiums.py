"""The step that gives the opening date's premiums as today's sources have them, so that a correction shows as one."""

import polars as pl

from ...methods.periods import month_number
from ...params.segments import EarningKeys
from ...params.settings import Settings
from ...params.valuation import CalendarKeys
from ...schemas.table import Frame
from ...schemas.triangles import CorrectedPremiums, Origins, Premiums
from ..history.premiums import premiums as premiums_step
from ..step import Earlier, step_with
from .revaluations import opening_version
from .valued_flows import months_since_origin_began

MONTHS_OF_COVER = 12  # after its end, an underwriting period goes on earning for so long


def _has_opening_and_premiums(settings: Settings) -> bool:
    return bool(settings.valuation.opening_version) and premiums_step.applies(settings)


@step_with(when=_has_opening_and_premiums, earlier=opening_version)
def opening_premiums(
    premiums: Frame[Premiums],
    stored: Earlier[Premiums],
    stored_origins: Earlier[Origins],
    calendar: CalendarKeys,
    segments: dict[str, EarningKeys],
) -> Frame[CorrectedPremiums]:
    """Finds out which premiums of the opening date today's sources have corrected.

    It gives today's premium for each origin that had earned all of it by the opening date, and else the opening
    premium.

    An origin that was still earning has grown since, so today's premium can't show what it was then.
    """
    ((version, opening),) = stored_origins.settings.items()
    months_to_earn = {
        name: keys.months + (MONTHS_OF_COVER if keys.basis == "underwriting" else 0)
        for name, keys in segments.items()
        if name in opening.segments
        and (keys.grain, keys.basis) == (opening.segments[name].grain, opening.segments[name].basis)
    }
    todays = premiums.filter(pl.col("segment").is_in(list(months_to_earn)))
    months_run = months_since_origin_began(todays, segments, calendar, month_number(opening.valuation.date))
    needed = todays["segment"].replace_strict(months_to_earn, return_dtype=pl.Int64).to_numpy()

    corrected = pl.concat([todays.filter(months_run >= needed), stored.get(version, premiums.clear())])
    return CorrectedPremiums.of(corrected.unique(["segment", "origin"], keep="first", maintain_order=True))
