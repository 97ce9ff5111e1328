"""The step that fills the quantitative reporting templates, and checks them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from datetime import date

import numpy as np
import polars as pl

from ...errors import some
from ...methods.arrays import years_begun
from ...params import rules
from ...params.adjustments import Adjustment
from ...params.capital import McrKeys
from ...params.counterparties import CounterpartySection
from ...params.segments import TemplateKeys
from ...params.settings import Settings
from ...params.sources import QrtHistoryFile
from ...params.taxonomy import Taxonomy
from ...params.valuation import QrtKeys, RegimeKeys, ScopeKeys
from ...qrt import s02, s12, s17, s18, s19, s28
from ...qrt.cells import UNKNOWN, Cells, KnownCell, is_unknown
from ...qrt.checker import Check, check
from ...qrt.reconciliations import discounted_flows, own_rules
from ...readers.qrt_history import read_history
from ...readers.source import Source
from ...schemas.accounts import Booked
from ...schemas.capital import OwnScr
from ...schemas.cash_flows import (
    CededPremium,
    ClaimsProvision,
    Currencies,
    PremiumProvision,
    RecoverablesAfterDefault,
    SpotRates,
    UnexpiredCover,
)
from ...schemas.provisions import CounterpartyAdjustment, TechnicalProvisions
from ...schemas.record import Notice, NoticeLog, Notices
from ...schemas.reserving import ReserveParts, ReservesToPay
from ...schemas.table import Frame
from ...schemas.templates import ProvisionsByOrigin, QrtCells, QrtChecks, QrtTexts
from ...schemas.triangles import (
    CededByYear,
    CededExpensesByYear,
    ClaimsByYear,
    PaymentTypesByPart,
    PaymentTypesByYear,
    WrittenPremium,
)
from ...sql.database import Database
from ..shared.frames import vector
from ..shared.lines_of_business import Lines
from ..shared.market import Market
from ..step import Earlier, PastSettings, Revaluation, Variants, WantedVersion, step_with
from . import figures
from .payment_types import TypedClaims, with_payment_types
from .reinsurers import fill_reinsurers
from .s19_claims import notices_of_untyped, with_discounted_case_reserves, without_expenses
from .s19_triangles import TriangleSources, fill_triangles

WITHOUT = "no volatility adjustment"  # the name of that revaluation


@dataclass(frozen=True)
class TemplateTables:
    cells: Frame[QrtCells]
    texts: Frame[QrtTexts]
    checks: Frame[QrtChecks]
    by_origin: Frame[ProvisionsByOrigin]
    notices: Frame[Notices]


def _revaluations(settings: Settings, _: PastSettings) -> dict[str, Revaluation]:
    """The annual templates also show the technical provisions without the volatility adjustment."""
    if settings.curve.volatility_adjustment and settings.valuation.is_year_end:
        return {WITHOUT: Revaluation.of(settings, {"curve.volatility_adjustment": False})}
    return {}


def _year_ends(settings: Settings) -> Iterator[WantedVersion]:
    """The versions of the earlier year ends, whose best estimates S.19.01 shows."""
    if not settings.valuation.is_year_end:
        return
    years = settings.valuation.periods(12)
    this_year = years.containing(settings.valuation.date)
    for years_back in range(1, s19.LINE_YEARS):
        yield WantedVersion(str(years.last_day(this_year - years_back)))


@step_with(variants=_revaluations, earlier=_year_ends)
def qrt(
    provisions: Frame[TechnicalProvisions],
    without: Variants[TechnicalProvisions],
    claims: Frame[ClaimsProvision],
    premium: Frame[PremiumProvision],
    cover: Frame[UnexpiredCover],
    ceded: Frame[RecoverablesAfterDefault],
    adjustment: Frame[CounterpartyAdjustment],
    gross_years: Frame[ClaimsByYear],
    ceded_years: Frame[CededByYear] | None,
    booked: Frame[Booked] | None,
    own: Frame[OwnScr] | None,
    earlier: Earlier[ProvisionsByOrigin],
    history: Source[QrtHistoryFile] | None,
    written: Frame[WrittenPremium] | None,
    ceded_premium: Frame[CededPremium],
    rates: Frame[SpotRates],
    currencies: Frame[Currencies],
    scope: ScopeKeys,
    regime: RegimeKeys,
    segments: dict[str, TemplateKeys],
    counterparties: dict[str, CounterpartySection],
    capital: McrKeys,
    keys: QrtKeys,
    db: Database,
    payment_types: Frame[PaymentTypesByYear] | None = None,
    ceded_expenses: Frame[CededExpensesByYear] | None = None,
    adjustments: list[Adjustment] | None = None,
    types_by_part: Frame[PaymentTypesByPart] | None = None,
    parts: Frame[ReserveParts] | None = None,
    to_pay: Frame[ReservesToPay] | None = None,
) -> TemplateTables:
    """Fills the supervisor's templates, and checks them by EIOPA's rules (Implementing Regulation (EU) 2023/894).

    It gives every cell of the templates, and the result of every rule.
    """
    cells = Cells(Taxonomy.at(scope.date))
    annual = scope.is_year_end
    results = figures.Results(
        segments=segments,
        lines=Lines(segments),
        gross=pl.concat([claims, premium]),
        ceded=ceded,
        adjustment=adjustment,
        provisions=provisions,
        market=Market(rates, currencies),
        vehicles=[name for name, own in counterparties.items() if own.type == "special_purpose_vehicle"],
    )
    payment_types = PaymentTypesByYear.or_empty(payment_types)
    typed = TypedClaims(
        by_year=gross_years.join(payment_types, on=figures.YEAR_KEY, maintain_order="left"),
        by_part=PaymentTypesByPart.or_empty(types_by_part),
        reserves=ReserveParts.or_empty(parts),
        to_pay=ReservesToPay.or_empty(to_pay),
        ceded=CededByYear.or_empty(ceded_years),
        ceded_expenses=CededExpensesByYear.or_empty(ceded_expenses),
    )
    if annual:  # only the annual templates show the kinds of cash flow
        results = figures.with_premium_tax(with_payment_types(results, typed, scope))
    non_life = results.non_life()
    by_line = list(figures.line_figures(results, cover, without.get(WITHOUT), adjustments or []))
    by_origin = figures.provisions_by_origin(non_life, scope, keys.expenses_in_triangles)

    # The templates of every quarter.
    s17.fill(cells, [line for line in by_line if line.line not in s12.COLUMNS], annual)
    s12.fill(cells, [line for line in by_line if line.line in s12.COLUMNS], annual)
    s02.fill(cells, by_line, annual)
    if capital.scr is None and own is not None:
        capital = capital.model_copy(update={"scr": dict(own.rows()).get("scr")})
    written_premiums = {} if written is None else dict(written.rows())
    if annual or cells.taxonomy.has_quarterly_mcr:
        _fill_mcr(cells, results, written_premiums, _ceded_shares(ceded_premium), capital, regime)

    # The templates of a year's end.
    cash_flow_checks: list[Check] = []
    if annual:
        if booked is not None:
            s02.fill_statutory(cells, figures.statutory_figures(booked))
        cash_flow_checks = _fill_cash_flows(cells, non_life)
        history_rows = None
        if history:
            history_rows, remarks = read_history(history, db)
            cells.notices += remarks
        provisions_by_year = {date.fromisoformat(day).year: table for day, table in earlier.items()}
        provisions_by_year[scope.date.year] = by_origin
        expenses = payment_types.rename({"expenses_paid": "paid", "expenses_case_reserve": "case_reserve"})
        gross_claims = without_expenses(gross_years, expenses)
        ceded_claims = without_expenses(typed.ceded, typed.ceded_expenses)
        sources = TriangleSources(
            year=scope.date.year,
            segments=non_life.segments,
            market=non_life.market,
            gross=with_discounted_case_reserves(gross_claims, [non_life.gross], non_life, scope),
            ceded=with_discounted_case_reserves(ceded_claims, [non_life.ceded, non_life.gross], non_life, scope),
            provisions=provisions_by_year,
            history=history_rows,
        )
        fill_triangles(cells, sources)
        cells.notices += notices_of_untyped(gross_years, payment_types)
        fill_reinsurers(cells, results, counterparties, scope.currency)

    checks = [*check(cells, cells.taxonomy.rules | own_rules()), *cash_flow_checks]
    known = list(cells.known())
    return TemplateTables(
        cells=QrtCells.stack([_cell_columns([cell for cell in known if not isinstance(cell.value, str)], "value")]),
        texts=QrtTexts.stack([_cell_columns([cell for cell in known if isinstance(cell.value, str)], "text")]),
        checks=QrtChecks.stack([_check_columns(checks)]),
        by_origin=by_origin,
        notices=_notices(cells, checks),
    )


def _cell_columns(cells: Sequence[KnownCell], value_column: str) -> dict[str, object]:
    return {
        "table": [cell.address.table for cell in cells],
        "row": [cell.address.row or None for cell in cells],
        "column": [cell.address.column for cell in cells],
        "sheet": [cell.axes.sheet for cell in cells],
        "basis": [cell.axes.basis for cell in cells],
        "currency": [cell.axes.currency for cell in cells],
        "reinsurer": [cell.axes.reinsurer for cell in cells],
        value_column: [cell.value for cell in cells],
    }


def _check_columns(checks: Sequence[Check]) -> dict[str, object]:
    return {field.name: [getattr(outcome, field.name) for outcome in checks] for field in fields(Check)}


def _notices(cells: Cells, checks: Sequence[Check]) -> Frame[Notices]:
    notices = NoticeLog()
    notices.extend(cells.notices)
    warnings = [outcome.rule for outcome in checks if outcome.status == "failed" and outcome.severity == "warning"]
    if warnings:
        each_once = list(dict.fromkeys(warnings))
        notices.add(
            "template_warnings",
            f"The templates raise the warnings {some(each_once, 6)}. `bestimate show qrt_checks` gives the two "
            "figures that each rule compares.",
        )
    return notices.table()


def _ceded_shares(ceded_premium: pl.DataFrame) -> dict[str, float]:
    """The share of each segment's premium that is ceded. It is unknown unless every treaty's premium is known."""
    return {segment: share if is_complete else UNKNOWN for segment, share, is_complete, _ in ceded_premium.rows()}


def _fill_mcr(
    cells: Cells,
    results: figures.Results,
    written: dict[str, float],
    ceded_shares: dict[str, float],
    keys: McrKeys,
    regime: RegimeKeys,
) -> None:
    """Fills S.28.01 as far as its inputs are known, and says what else the MCR needs."""
    edition = keys.mcr_factors or rules.standard_formula_edition(regime.regime_in_force)
    non_life = results.non_life()
    volumes = figures.mcr_volumes(non_life, written, ceded_shares)
    annuities = results.provisions.filter(pl.col("line").is_in(rules.ANNUITY_LINES))
    s28.fill(
        cells,
        net_best_estimate=volumes.net_best_estimate,
        net_written_premium=volumes.net_written_premium,
        annuities=vector(annuities["best_estimate"] - annuities["recoverables"]).sum(),
        rule=rules.mcr_rule(edition),
        scr=keys.scr,
        absolute_floor=keys.absolute_floor,
    )

    needs = []
    without_premium = [name for name in non_life.segments if name not in written]
    if without_premium:
        needs.append(
            f"It needs the written premium of {some(without_premium, 3)}: give written_premium in sources.premiums "
            "(0 if nothing was written). Or give all the policies of the last twelve months, and set "
            "sources.policies.complete_from to say so."
        )
    unset_keys = []
    if keys.scr is None:
        unset_keys.append("capital.scr")
    if keys.absolute_floor is None:
        unset_keys.append("capital.absolute_floor")
    if unset_keys:
        needs.append(f"It needs {' and '.join(unset_keys)} in the settings.")
    unpriced = [name for name in non_life.segments if is_unknown(ceded_shares.get(name))]
    if unpriced:
        needs.append(
            f"It needs the ceded premium of {some(unpriced, 3)}: give a layer's premium_rate, or ceded_premium in "
            "sources.premiums."
        )
    if needs:
        cells.notices.append(Notice("no_mcr", f"S.28.01 leaves out the MCR. {' '.join(needs)}"))


def _fill_cash_flows(cells: Cells, results: figures.Results) -> list[Check]:
    """Fills S.18.01, and checks its present value against S.17.01."""
    gross = results.gross.with_columns(year=years_begun(vector(results.gross["time"])))
    ceded = results.ceded.with_columns(year=years_begun(vector(results.ceded["time"])))
    amounts = s18.by_year(gross, ceded)
    s18.fill(cells, amounts, results.lines.numbers)

    without_sign = pl.col("undiscounted").abs()
    sizes = s18.by_year(gross.with_columns(without_sign), ceded.with_columns(without_sign))
    whole_years = np.arange(len(amounts) + 1)
    curves = {results.market.curve(name) for name in results.market.currency}
    factors = [curve.discount(np.minimum(whole_years, curve.last_maturity)) for curve in curves]
    return list(discounted_flows(cells, amounts, sizes, np.array(factors)))
