"""Reserves one triangle that Python holds, by the code of the steps `best_estimate` and `uncertainty`."""

from collections.abc import Mapping
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl
from pydantic import ValidationError

from ..errors import InputError, MethodError, some, suggestion
from ..methods.arrays import Matrix
from ..methods.chain_ladder import latest_development
from ..methods.periods import Periods
from ..params.load import validate
from ..params.segments import RiskKeys, Segment
from ..params.settings import Settings
from ..readers.in_memory import newest_period, read_premiums, read_triangle
from ..schemas.checks import checked
from ..schemas.record import Notice, NoticeLog
from ..schemas.reserving import ORDINARY_CLAIMS
from ..schemas.triangles import ReportingYears, WithinPeriods
from ..tasks.reserve_risk.by_segment import mack_model_with_tail
from ..tasks.reserving.best_estimate import reserve_segment
from ..tasks.reserving.experience import Experience
from ..tasks.reserving.parts import select
from ..tasks.reserving.segment_rows import SegmentRows, stacked
from .notices import ranked_notices

SEGMENT = "triangle"  # the name under which the tables and the messages have it
FIRST_YEAR = 2001  # of a triangle that doesn't name its origins
# These keys need rows, files or versions beside the triangle, or a valuation within a period.
NEED_A_RUN = (
    "large_claims", "events", "recoveries", "allocated_expenses", "inflation", "from_version", "payments_since",
    "origins", "seasonality", "basis", "restate_settlement", "restate_case_reserves",
)  # fmt: skip


class Reserve:
    """One triangle's undiscounted reserve, before loadings, with Mack's error and the tables behind them."""

    def __init__(self, experience: Experience, keys: RiskKeys) -> None:
        self._experience = experience
        self._keys = keys
        self._selected = select(experience, self._keys)[ORDINARY_CLAIMS]

    @property
    def reserve(self) -> float:
        """The selected reserve of all origins."""
        return float(self._selected.reserves.sum())

    @cached_property
    def mack_se(self) -> float:
        """Mack's standard error of the chain ladder's reserve on the selected factors, whatever the method."""
        with np.errstate(all="ignore"):
            return float(mack_model_with_tail(self._selected.projection, self._keys.measure, self._keys).error().total)

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        return sorted(self._tables)

    def table(self, name: str) -> pl.DataFrame:
        """A table of the step `best_estimate`, such as `ultimates`, `development_factors` or `notices`."""
        if name not in self._tables:
            raise InputError(
                f'There is no table "{name}".{suggestion(name, self.tables)} The tables are {", ".join(self.tables)}.'
            )
        return self._tables[name]

    @cached_property
    def _tables(self) -> dict[str, pl.DataFrame]:
        rows = SegmentRows(SEGMENT)
        given: list[Notice] = []
        reserve_segment(rows, self._experience, self._keys, given)
        notices = NoticeLog()
        notices.extend(given, SEGMENT)
        public = [model for model in rows.blocks if model.traits().public]
        tables: dict[str, pl.DataFrame] = {
            model.traits().name: checked(model, stacked(model, [rows])) for model in public
        }
        ranked = ranked_notices(notices.table().with_columns(step=pl.lit("best_estimate")), _as_settings({}))
        return tables | {"notices": ranked}

    def _repr_html_(self) -> str:
        from ..reports.valuation.page import frames_as_html

        by_origin = self.table("ultimates").select("origin", "method", "paid", "reserve", "ultimate")
        return frames_as_html({self._headline(): by_origin, "Notices": self.table("notices").select("message")})

    def __repr__(self) -> str:
        return f"<{self._headline()}>"

    def _headline(self) -> str:
        try:
            error = f"Mack's error {self.mack_se:,.2f}"
        except MethodError as gap:
            error = f"and no Mack's error, since {gap}"
        return f"Reserve {self.reserve:,.2f}, {error}"


def reserve_triangle(paid: Any, incurred: Any, premium: Any, keys: Mapping[str, Any]) -> Reserve:
    _refuse_idle_keys(keys)
    if incurred is None and keys.get("measure") == "incurred":
        raise InputError(
            'measure = "incurred" needs both triangles: the payments first, and then incurred=. For the IBNR of an '
            "incurred triangle alone, give it first and leave the key out."
        )
    reserving_keys = _validated({key: value for key, value in keys.items() if key != "line"})
    return Reserve(_experience(paid, incurred, premium, Periods(reserving_keys.months)), reserving_keys)


def _validated(keys: Mapping[str, Any]) -> RiskKeys:
    """The check of a whole valuation takes longer to set up than the reserve does, so it only words a refusal."""
    try:
        return RiskKeys.model_validate(keys)
    except ValidationError:
        _as_settings(keys)
        raise


def _as_settings(keys: Mapping[str, Any]) -> Settings:
    """A valuation around a segment's keys. No reserve depends on its other figures."""
    document = {
        "valuation": {"date": date(FIRST_YEAR, 12, 31), "currency": "EUR"},
        "curve": {"flat": 0.0},
        "sources": {"triangles": SEGMENT},
        "segments": {SEGMENT: {"line": 1, **keys}},
    }
    return validate(document, "reserve()")


def _refuse_idle_keys(keys: Mapping[str, Any]) -> None:
    """A key that no segment has is left to the check of the settings, which suggests the nearest."""
    of_later_steps = Segment.model_fields.keys() - RiskKeys.model_fields.keys() - {"line"}
    refused = [key for key in keys if key in NEED_A_RUN or key in of_later_steps]
    if refused:
        raise InputError(
            f"reserve(): {some(refused)} needs more than one triangle's cells, or applies after the reserve. Leave it "
            "out, or write a valuation.toml and use run()."
        )


def _experience(paid: Any, incurred: Any, premium: Any, periods: Periods) -> Experience:
    """The origins follow one another, and the newest has its first period behind it."""
    triangle = read_triangle(paid, "triangle")
    origins = len(triangle.cells)
    age = np.arange(origins)[::-1] + _age_of_newest(triangle.cells)
    measures = {"paid": triangle.cells}
    if incurred is not None:
        other = read_triangle(incurred, "incurred")
        has_same_titles = other.labels in (None, triangle.labels) and other.ages in (None, triangle.ages)
        if other.cells.shape != triangle.cells.shape or not has_same_titles:
            raise InputError("incurred: it has other origins or columns than the triangle. Give both the same shape.")
        measures["incurred"] = other.cells

    if triangle.labels:
        newest = newest_period(triangle.labels, periods, "triangle")
    else:
        newest = periods.containing(date(FIRST_YEAR, 1, 1)) + origins - 1
    width = min(triangle.cells.shape[1], int(age[0]) + 1)
    experience = Experience(
        key="reserve()",
        periods=periods,
        now=newest + int(age[-1]),
        age=age,
        measures={measure: cells[:, :width] for measure, cells in measures.items()},
        early_payments=np.zeros(origins),
        premium=read_premiums(premium, triangle),
        exposure=np.full(origins, np.nan),
        reporting=ReportingYears.stack([]),
        elapsed=1.0,
        within=WithinPeriods.stack([]),
        has_months=np.zeros(origins, dtype=bool),
        earned_share=np.ones(origins),
    )
    for name, cells in zip(("triangle", "incurred"), measures.values(), strict=False):
        _refuse_other_shape(cells, experience, name)
    return experience


def _age_of_newest(cells: Matrix) -> int:
    """It is above zero in a book that has stopped writing."""
    return 0 if np.isnan(cells[-1]).all() else int(latest_development(cells)[-1])


def _refuse_other_shape(cells: Matrix, experience: Experience, name: str) -> None:
    """Each origin's last cell must lie on one diagonal. Zeros in the place of empty cells would pass for payments."""
    last_column = np.minimum(experience.age, cells.shape[1] - 1)
    is_off_diagonal = (latest_development(cells) != last_column) | np.isnan(cells).all(axis=1)
    if is_off_diagonal.any():
        raise InputError(
            f"{name}: the last cell of origin {some(experience.labels_of(is_off_diagonal))} is not on the latest "
            "diagonal. Give a row for each origin, the oldest first, with periods as long as the origins, and None or "
            "NaN after each row's latest cell."
        )
    if len(cells) > 1 and cells.shape[1] > 1 and experience.age[-1] == cells.shape[1] - 1:
        raise InputError(
            f"{name}: every row is full, so nothing is left to develop. Write None or NaN, and not 0, in the cells of "
            "the future."
        )
