from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import InputError
from ...methods.arrays import Mask
from ...methods.chain_ladder import development_factors, factors_to_ultimate
from ...methods.periods import Periods
from ...params.reinsurance import Treaty, in_order
from ...params.segments import TriangleKeys
from ...params.valuation import ScopeKeys
from ...readers.tabular.labels import calendar_label
from ...schemas.record import NoticeLog, Notices
from ...schemas.table import Frame
from ...schemas.triangles import (
    CededByYear,
    CededMovements,
    CededTriangles,
    ClaimsByYear,
    Origins,
    TreatyClaims,
    TriangleCells,
    Triangles,
)
from ..shared.frames import Block, by_segment, nullable, vector
from ..step import step_with
from .programme import History, Place, Programme


@dataclass(frozen=True)
class CededClaimTables:
    triangles: Frame[CededTriangles]
    by_year: Frame[CededByYear]
    by_treaty: Frame[TreatyClaims]
    notices: Frame[Notices]


@step_with(when=lambda settings: settings.treaties)
def ceded_claims(
    single: Frame[CededMovements] | None,
    triangles: Frame[Triangles],
    file_cells: Frame[TriangleCells],
    origins: Frame[Origins],
    by_year: Frame[ClaimsByYear],
    treaties: list[Treaty],
    scope: ScopeKeys,
    segments: dict[str, TriangleKeys],
) -> CededClaimTables:
    """What the treaties have taken of the claims so far, each in its order."""
    own, notices = CededMovements.stack([]) if single is None else single, NoticeLog()
    tables = (triangles, file_cells.filter(measure="paid"), origins, by_year, own)
    cells, in_files, rows, years, taken = (by_segment(it, segments) for it in tables)
    cell_blocks: list[Block] = []
    year_blocks, treaty_blocks = [], []
    for name, keys in segments.items():
        if not (groups := in_order(treaties, name)) or rows[name].is_empty():
            continue
        periods = scope.periods(keys.months)
        now, first = periods.containing(scope.date), years[name]["origin"][0] * periods.per_year
        given: dict[Place, pl.DataFrame] = {
            (number, None): _of_treaty(number, treaties[number], taken[name], cells[name], rows[name], now, name)
            for group in groups
            for number in group
            if not treaties[number].is_proportional
            or (number in taken[name]["treaty"] and years[name]["has_every_origin"][0])
        }
        for (layer, within), its in (
            taken[name].drop_nulls("within").partition_by("treaty", "within", as_dict=True).items()
        ):
            given[layer, within] = its
        history, blind = {}, _in_files(in_files[name], periods, first, now)
        for (number, within), its in given.items():
            amounts = _dense(its, first, now)
            treaty_blocks.append(
                {"treaty": number, "within": within, "segment": name, **_to_date(amounts, periods, scope)}
            )
            history[number, within] = _where_known(amounts, its, treaties[number], blind, first)
        if blind.any() and (layers := [it for it, _ in given if treaties[it].type == "excess_of_loss"]):
            notices.add(
                f"treaties.{layers[0]} sees only the amounts in the claims, and none of those in the triangle file. "
                "Check that no open claim of its origins had large payments before.",
                name,
            )
        programme = Programme(treaties, groups, history, first, periods, scope, keys.basis)
        cell_blocks += programme.triangles(name, cells[name], rows[name], now)
        year_blocks.append(programme.by_year(years[name], now))
    return CededClaimTables(
        CededTriangles.stack(cell_blocks),
        CededByYear.stack(year_blocks),
        TreatyClaims.stack(treaty_blocks),
        notices.table(),
    )


def _of_treaty(
    number: int, treaty: Treaty, taken: pl.DataFrame, cells: pl.DataFrame, origins: pl.DataFrame, now: int, segment: str
) -> pl.DataFrame:
    if treaty.type != "as_booked":
        return taken.filter(pl.col("within").is_null(), treaty=number)
    if (booked := taken.filter(pl.col("treaty").is_null())).height:
        return booked
    paid = cells.filter(measure="booked_ceded_paid").select("origin", "development", paid="value")
    if paid.is_empty():
        raise InputError(
            f'treaties.{number}: it is as_booked, and no source has ceded_paid for segment "{segment}". Add '
            "that column."
        )
    incurred = cells.filter(measure="booked_ceded_incurred").select("origin", "development", incurred="value")
    both = paid.join(incurred, on=["origin", "development"], how="left").join(
        origins.select("origin", "age"), on="origin"
    )
    origin, same = now - pl.col("age"), dict.fromkeys(("as_if", "ahead"), "incurred")
    return both.select("paid", "incurred", origin=origin, period=origin + pl.col("development"), **same)


def _dense(rows: pl.DataFrame, first: int, now: int) -> History:
    """From the period `first` on. Without case reserves, incurred is paid."""
    size, found = now - first + 1, {}
    place = (rows["origin"].to_numpy() - first, rows["period"].to_numpy() - first)
    given = np.zeros((size, size), dtype=np.int64)
    given[place] = place[1]
    for name in ("paid", "incurred", "as_if", "ahead"):
        matrix = np.zeros((size, size))
        matrix[place] = vector(rows[name].fill_null(rows["paid"]))
        found[name] = np.take_along_axis(matrix, np.maximum.accumulate(given, axis=1), axis=1)
    return found


def _in_files(cells: pl.DataFrame, periods: Periods, first: int, now: int) -> Mask:
    """The cells of a history that a triangle file gives."""
    found = np.zeros((now - first + 1, now - first + 1), dtype=bool)
    if cells.height:
        numbers = {it: label.period(periods) for it in cells["origin"].unique() if (label := calendar_label(it))}
        origin = cells["origin"].replace_strict(numbers).to_numpy()
        period = origin + cells["development"].to_numpy()
        found[origin[period <= now] - first, period[period <= now] - first] = True
    return found


def _where_known(amounts: History, given: pl.DataFrame, treaty: Treaty, in_files: Mask, first: int) -> History:
    """NaN where no source says what was ceded. The claims say nothing of the cells that a triangle file gives."""
    known = {}
    for name in ("paid", "incurred"):
        stated, unknown = given.drop_nulls(name), in_files.copy()
        if treaty.type == "excess_of_loss":
            unknown = np.triu(unknown | unknown.any(axis=1, keepdims=True))
        elif given.height and stated.is_empty():
            unknown = np.triu(np.ones_like(unknown))
        elif "treaty" not in given.columns:  # from the file itself
            unknown[stated["origin"].to_numpy() - first, stated["period"].to_numpy() - first] = False
        known[name] = np.where(unknown, np.nan, amounts[name])
    return known


def _to_date(own: History, periods: Periods, scope: ScopeKeys) -> Block:
    development = np.arange(len(own["paid"]))
    age, rows = development[::-1], development[:, None]
    whole = development <= age[:, None] - (periods.elapsed(scope.date) < 1)
    as_if = np.where(whole, own["as_if"][rows, np.minimum(rows + development, len(age) - 1)], np.nan)
    # A column without any ceded amount shows no development.
    factors = np.where(np.nan_to_num(as_if[:, 1:]).any(axis=0), development_factors(as_if), 1.0)
    return {
        "origin": [periods.label(periods.containing(scope.date) - int(it)) for it in age],
        "age": age,
        **{name: matrix[:, -1] for name, matrix in own.items()},
        "to_ultimate": nullable(factors_to_ultimate(factors)[age]),
    }
