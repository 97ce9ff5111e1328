"""Which close a scheduled run values, and whether its extracts are complete."""

import time
from dataclasses import replace
from datetime import date, datetime
from itertools import islice
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from cronsim import CronSim, CronSimError

from ..errors import InputError
from ..methods.periods import MONTHS_IN, Periods
from .engine.source_files import NotArrived, locate
from .request import Request
from .sources_in_use import source_patterns

Period = Literal["quarter", "year"]
LONG_AGO_SECONDS = 900  # a file that has not changed for so long needs no watching
CRON_FIELDS = ("minute", "hour", "day", "month", "weekday")
TIMES_SHOWN = 3
DECEMBER = 12


class _FileState(NamedTuple):
    size: int
    changed_ns: int  # when the file last changed, in nanoseconds since 1970


def next_times(cron: str, timezone: str) -> list[datetime]:
    """The next few times of a schedule. A schedule that is malformed, or never falls due, is refused."""
    try:
        now = datetime.now(ZoneInfo(timezone))
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f'--timezone: "{timezone}" is not a time zone. Write one such as Europe/Berlin.') from None
    try:
        times = list(islice(CronSim(cron, now), TIMES_SHOWN))
    except CronSimError:
        times = []
    if not times or len(cron.split()) != len(CRON_FIELDS):
        raise InputError(f'--cron: "{cron}" is not a cron expression. Write five fields, such as "0 6 5 1,4,7,10 *".')
    return times


def close_before(day: date, period: Period, request: Request) -> date:
    """The last end of a financial quarter or year that is over when this day begins."""
    periods = Periods(MONTHS_IN[period], _year_end_month(request))
    return periods.last_day(periods.containing(day) - 1)


def _year_end_month(request: Request) -> int:
    """The settings can't be validated until they have a date. A wrong month is refused then, with the rest."""
    valuation = request.document().get("valuation")
    month = valuation.get("year_end_month") if isinstance(valuation, dict) else None
    if isinstance(month, int) and 1 <= month <= DECEMBER:
        return month
    return DECEMBER


def at_date(request: Request, day: date) -> Request:
    """The same request at another valuation date."""
    return replace(request, changes={**request.changes, "valuation.date": day.isoformat()})


def usual_period(request: Request, cron: str, first_run: date) -> Period:
    """Closes are quarterly if the schedule names several months, or if no segment has periods longer than a quarter."""
    try:
        settings = at_date(request, close_before(first_run, "year", request)).settings()
    except InputError:  # as when the settings have an adjustment of the quarter's end
        settings = at_date(request, close_before(first_run, "quarter", request)).settings()

    months = dict(zip(CRON_FIELDS, cron.split(), strict=False)).get("month", "")
    names_several_months = "," in months or "/" in months
    has_short_periods = all(segment.months <= MONTHS_IN["quarter"] for segment in settings.segments.values())
    return "quarter" if names_several_months or has_short_periods else "year"


def await_extracts(request: Request, settle_seconds: float) -> None:
    """Raises NotArrived unless every file is there, and stays as it is for a while."""
    before = _file_states(request)
    ages = [time.time() - state.changed_ns / 1e9 for state in before.values()]
    if all(age > max(LONG_AGO_SECONDS, settle_seconds) for age in ages):
        return
    time.sleep(settle_seconds)
    for name, state in _file_states(request).items():
        if state.size == 0 or state != before.get(name):
            raise NotArrived(f"{name} is empty or still being written.")


def _file_states(request: Request) -> dict[str, _FileState]:
    """The state of each file that any step would read, by the file's name."""
    states = {}
    for key, pattern in source_patterns(request.settings()):
        for name, path in locate(request.file.parent, key, pattern).items():
            status = path.stat()
            states[name] = _FileState(status.st_size, changed_ns=max(status.st_mtime_ns, status.st_ctime_ns))
    return states
