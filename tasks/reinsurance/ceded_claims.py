"""The step that works out what the treaties have taken of past claims: by treaty, as triangles, and by year."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import polars as pl

from ...errors import InputError
from ...params.reinsurance import Treaty
from ...params.segments import TriangleKeys
from ...params.sources import PolicyHistory
from ...params.treaty_order import in_order
from ...params.valuation import ScopeKeys
from ...schemas.record import NoticeLog, Notices
from ...schemas.reinsurance import DatedPremium
from ...schemas.table import Frame
from ...schemas.triangles import (
    CededByYear,
    CededExpensesByYear,
    CededMovements,
    CededTriangles,
    ClaimsByYear,
    Origins,
    PaymentTypesByYear,
    TreatyClaims,
    TriangleCells,
    Triangles,
)
from ..shared.frames import by_segment
from ..step import step_with
from .programme import HistoryKey, Programme, TreatyHistory
from .timeline import Timeline
from .treaty_history import HistoryGrid, amounts_to_date, known_history
from .writing import Writing


@dataclass(frozen=True)
class CededClaimTables:
    triangles: Frame[CededTriangles]
    by_year: Frame[CededByYear]
    by_treaty: Frame[TreatyClaims]
    notices: Frame[Notices]
    expenses: Frame[CededExpensesByYear]


@dataclass(frozen=True)
class SegmentClaims:
    """One segment's rows of the step's tables."""

    name: str
    movements: pl.DataFrame  # of `CededMovements`, which come from the single claims
    cells: pl.DataFrame  # of `Triangles`
    origins: pl.DataFrame
    years: pl.DataFrame  # of `ClaimsByYear`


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
    policies: Frame[DatedPremium] | None = None,
    policy_history: PolicyHistory | None = None,
    payment_types: Frame[PaymentTypesByYear] | None = None,
) -> CededClaimTables:
    """Works out what the treaties have taken of the claims so far, applying them in their order.

    It gives the triangles of ceded paid and ceded incurred claims.
    """
    notices = NoticeLog()
    movements_of = by_segment(CededMovements.or_empty(single), segments)
    cells_of = by_segment(triangles, segments)
    file_cells_of = by_segment(file_cells.filter(measure="paid"), segments)
    origins_of = by_segment(origins, segments)
    years_of = by_segment(by_year, segments)
    policies_of = by_segment(DatedPremium.or_empty(policies), segments)
    types_of = by_segment(PaymentTypesByYear.or_empty(payment_types), segments)
    complete_from = policy_history.complete_from if policy_history else None

    ceded_triangles = [CededTriangles.stack([])]
    ceded_years = [CededByYear.stack([])]
    ceded_expenses = [CededByYear.stack([])]
    by_treaty = [TreatyClaims.stack([])]
    for name, keys in segments.items():
        groups = in_order(treaties, name)
        if not groups or origins_of[name].is_empty():
            continue
        segment = SegmentClaims(
            name=name,
            movements=movements_of[name],
            cells=cells_of[name],
            origins=origins_of[name],
            years=years_of[name],
        )
        periods = scope.periods(keys.months)
        grid = HistoryGrid(
            periods=periods,
            first_period=segment.years["origin"][0] * periods.per_year,
            current_period=periods.containing(scope.date),
            elapsed=periods.elapsed(scope.date),
        )
        in_file = grid.in_triangle_file(file_cells_of[name])

        histories = {}
        expense_histories = {}
        for key, movements in _movements_by_treaty(treaties, groups, segment, grid.current_period).items():
            histories[key] = known_history(treaties[key.treaty], movements, grid, in_file)
            expenses = movements.with_columns(paid=pl.col("expenses_paid"), incurred=pl.col("expenses_incurred"))
            expense_histories[key] = TreatyHistory(
                grid.cumulative(expenses, "paid"), grid.cumulative(expenses, "incurred")
            )
            if key.within is None and not treaties[key.treaty].is_proportional:
                to_date = amounts_to_date(movements, grid, keys.basis)
                by_treaty.append(TreatyClaims.of(to_date.with_columns(treaty=key.treaty, segment=pl.lit(name))))
        if in_file.any():
            _notice_first_layer(treaties, histories, name, notices)

        timeline = Timeline(periods, scope.date, keys.basis, grid.first_period)
        programme = Programme(treaties, groups, histories, Writing(timeline, policies_of[name], complete_from))
        ceded_triangles.append(programme.triangles(name, segment.cells, segment.origins))
        ceded_years.append(programme.by_year(segment.years))
        if types_of[name].height:
            on_expenses = replace(programme, histories=expense_histories)
            ceded_expenses.append(on_expenses.by_year(_gross_expenses(segment.years, types_of[name])))
    return CededClaimTables(
        triangles=CededTriangles.of(pl.concat(ceded_triangles)),
        by_year=CededByYear.of(pl.concat(ceded_years)),
        by_treaty=TreatyClaims.of(pl.concat(by_treaty)),
        notices=notices.table(),
        expenses=CededExpensesByYear.of(pl.concat(ceded_expenses)),
    )


def _gross_expenses(years: pl.DataFrame, payment_types: pl.DataFrame) -> pl.DataFrame:
    """The rows of `ClaimsByYear` with the expenses alone. Both tables have the same rows."""
    return years.with_columns(
        paid=payment_types["expenses_paid"].fill_null(0.0),
        case_reserve=payment_types["expenses_case_reserve"].fill_null(0.0),
    )


def _movements_by_treaty(
    treaties: Sequence[Treaty], groups: list[list[int]], segment: SegmentClaims, current_period: int
) -> dict[HistoryKey, pl.DataFrame]:
    """The cumulative amounts of each treaty that is applied claim by claim, or is booked.

    A proportional treaty is among them only if the single claims give its amounts, and cover every origin.
    """
    of_all_claims = segment.movements.filter(pl.col("within").is_null())
    movements = {}
    for group in groups:
        for number in group:
            treaty = treaties[number]
            own = of_all_claims.filter(treaty=number)
            if treaty.type == "as_booked":
                movements[HistoryKey(number)] = _booked_movements(number, segment, current_period)
            elif treaty.type == "excess_of_loss" or (own.height and segment.years["has_every_origin"][0]):
                movements[HistoryKey(number)] = own

    within_other_treaties = segment.movements.drop_nulls("within")
    for (layer, within), rows in within_other_treaties.partition_by("treaty", "within", as_dict=True).items():
        movements[HistoryKey(layer, within)] = rows
    return movements


def _booked_movements(number: int, segment: SegmentClaims, current_period: int) -> pl.DataFrame:
    """The amounts booked as ceded: from the single claims if they have any, and otherwise from a triangle file."""
    from_claims = segment.movements.filter(pl.col("treaty").is_null())
    if from_claims.height:
        return from_claims
    paid = segment.cells.filter(measure="booked_ceded_paid").select("origin", "development", paid="value")
    if paid.is_empty():
        raise InputError(
            f'treaties.{number}: it is as_booked, and no source has ceded_paid for segment "{segment.name}". Add '
            "that column."
        )
    incurred = segment.cells.filter(measure="booked_ceded_incurred").select("origin", "development", incurred="value")
    cells = paid.join(incurred, on=["origin", "development"], how="left")
    with_ages = cells.join(segment.origins.select("origin", "age"), on="origin")
    origin_number = current_period - pl.col("age")
    return with_ages.select(
        "paid",
        "incurred",
        expenses_paid=0.0,  # a triangle file doesn't tell them apart
        expenses_incurred=0.0,
        origin=origin_number,
        period=origin_number + pl.col("development"),
    )


def _notice_first_layer(
    treaties: Sequence[Treaty], applied: Iterable[HistoryKey], segment: str, notices: NoticeLog
) -> None:
    """Says once, for a segment with a triangle file, that its layers can't see into that file."""
    layers = [key.treaty for key in applied if treaties[key.treaty].type == "excess_of_loss"]
    if layers:
        notices.add(
            "layer_lacks_history",
            f"treaties.{layers[0]} sees only the amounts in the claims extract, and none of those in the triangle "
            "file. Check that no open claim of the file's origins had large payments before the extract begins.",
            segment,
        )
