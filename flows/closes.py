"""Which close a scheduled run values, and whether its extracts are complete."""

import time
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from itertools import islice
from typing import Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cronsim import CronSim, CronSimError

from ..errors import InputError
from ..methods.periods import MONTHS_IN, Periods
from ..tasks.step import SettingsSlot
from .engine.graph import STEPS
from .engine.ingredients import groups
from .engine.source_files import NotArrived, locate
from .request import Request

Period = Literal["quarter", "year"]
LONG_AGO = 900  # seconds. A file that has not changed for so long needs no watching.


def next_times(cron: str, timezone: str) -> list[datetime]:
    try:
        now = datetime.now(ZoneInfo(timezone))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f'--timezone: "{timezone}" is not a time zone. Write one such as Europe/Berlin.') from None
    with suppress(CronSimError):
        if len(cron.split()) == 5 and (times := list(islice(CronSim(cron, now), 3))):
            return times
    raise InputError(f'--cron: "{cron}" is not a cron expression. Write five fields, such as "0 6 5 1,4,7,10 *".')


def close_before(day: date, period: Period, request: Request) -> date:
    """The last end of a financial quarter or year that is over when this day begins."""
    valuation = request.document().get("valuation")
    month = valuation.get("year_end_month") if isinstance(valuation, dict) else None
    # A month that is wrong is refused with the rest of the settings.
    periods = Periods(MONTHS_IN[period], month if isinstance(month, int) and 1 <= month <= 12 else 12)
    return periods.last_day(periods.containing(day) - 1)


def at_date(request: Request, day: date) -> Request:
    return replace(request, changes={**request.changes, "valuation.date": day.isoformat()})


def usual_period(request: Request, cron: str, first_run: date) -> Period:
    try:
        settings = at_date(request, close_before(first_run, "year", request)).settings()
    except InputError:  # as when it has an adjustment of the quarter's end
        settings = at_date(request, close_before(first_run, "quarter", request)).settings()
    names_several_months = any(mark in "".join(cron.split()[3:4]) for mark in ",/")
    return "quarter" if names_several_months or all(it.months <= 3 for it in settings.segments.values()) else "year"


def await_extracts(request: Request, settle_seconds: float) -> None:
    """Raises NotArrived unless every file is there, and stays as it is for a while."""
    before = _states(request)
    if all(time.time() - changed / 1e9 > max(LONG_AGO, settle_seconds) for _, changed in before.values()):
        return
    time.sleep(settle_seconds)
    after = _states(request)
    if growing := [name for name in after if after[name] != before.get(name) or not after[name][0]]:
        raise NotArrived(f"{growing[0]} is empty or still being written.")


def _states(request: Request) -> dict[str, tuple[int, int]]:
    """Each file's size, and when it last changed."""
    settings, states = request.settings(), {}
    slots = {slot for step in STEPS for slot in step.arguments.values() if isinstance(slot, SettingsSlot)}
    for key, _, keys in (entry for slot in slots if slot.is_source for entry in groups(slot, settings)):
        for pattern in (*keys.path, *keys.side_files()):
            for name, path in locate(request.file.parent, key, pattern).items():
                status = path.stat()
                states[name] = (status.st_size, max(status.st_mtime_ns, status.st_ctime_ns))
    return states
