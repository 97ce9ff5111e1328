from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ...errors import some
from ...methods.arrays import years_begun
from ...params import rules
from ...params.capital import McrKeys
from ...params.reinsurance import CounterpartySection
from ...params.segments import TemplateKeys
from ...params.settings import Settings
from ...params.sources import QrtHistoryFile
from ...params.taxonomy import Taxonomy
from ...params.valuation import QrtKeys, RegimeKeys, ScopeKeys
from ...qrt import s02, s12, s17, s18, s19, s28, s31
from ...qrt.cells import UNKNOWN, Cells, is_unknown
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
from ...schemas.record import NoticeLog, Notices
from ...schemas.table import Frame, Table
from ...schemas.templates import ProvisionsByOrigin, QrtCells, QrtChecks, QrtTexts
from ...schemas.triangles import CededByYear, ClaimsByYear, WrittenPremium
from ...sql.database import Database
from ..shared.frames import vector
from ..shared.lines_of_business import Lines
from ..shared.market import Market
from ..step import Earlier, PastSettings, Revaluation, Variants, WantedVersion, step_with
from . import figures
from .s19_triangles import Inputs, fill_triangles

WITHOUT = "no volatility adjustment"


@dataclass(frozen=True)
class Templates:
    cells: Frame[QrtCells]
    texts: Frame[QrtTexts]
    checks: Frame[QrtChecks]
    by_origin: Frame[ProvisionsByOrigin]
    notices: Frame[Notices]


def _revaluations(settings: Settings, _: PastSettings) -> dict[str, Revaluation]:
    needed = settings.curve.volatility_adjustment and settings.valuation.is_year_end
    return {WITHOUT: Revaluation.of(settings, {"curve.volatility_adjustment": False})} if needed else {}


def _year_ends(settings: Settings) -> Iterator[WantedVersion]:
    years = settings.valuation.periods(12)
    for back in range(1, s19.LINE_YEARS if settings.valuation.is_year_end else 0):
        yield WantedVersion(str(years.last_day(years.containing(settings.valuation.date) - back)))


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
) -> Templates:
    """Fills the supervisor's templates, and checks them by EIOPA's rules (Implementing Regulation (EU) 2023/894)."""
    cells, annual = Cells(Taxonomy.at(scope.date)), scope.is_year_end
    whole = figures.Results(
        segments,
        Lines(segments),
        pl.concat([claims, premium]),
        ceded,
        adjustment,
        provisions,
        Market(rates, currencies),
    )
    by_line, results = list(figures.line_figures(whole, cover, without.get(WITHOUT))), whole.non_life()
    by_origin = figures.provisions_by_origin(results, scope, keys.expenses_in_triangles)
    s17.fill(cells, [it for it in by_line if it.line not in s12.COLUMNS], annual)
    s12.fill(cells, [it for it in by_line if it.line in s12.COLUMNS], annual)
    s02.fill(cells, by_line, annual)
    if capital.scr is None and own is not None:
        capital = capital.model_copy(update={"scr": dict(own.rows()).get("scr")})
    shares = {name: share if is_complete else UNKNOWN for name, share, is_complete, _ in ceded_premium.rows()}
    _fill_mcr(cells, whole, {} if written is None else dict(written.rows()), shares, capital, regime)
    ties: list[Check] = []
    if annual:
        if booked is not None:
            s02.fill_statutory(cells, booked.to_dicts())
        ties += _fill_cash_flows(cells, results)
        year, past = scope.date.year, None
        if history:
            past, remarks = read_history(history, db)
            cells.notices += remarks
        provided = {int(day[:4]): it for day, it in earlier.items()} | {year: by_origin}
        fill_triangles(
            cells,
            Inputs(
                year,
                results.segments,
                results.market,
                gross_years,
                CededByYear.stack([]) if ceded_years is None else ceded_years,
                provided,
                past,
            ),
        )
        _fill_reinsurers(cells, whole, counterparties, scope.currency)

    checks = [*check(cells, cells.taxonomy.rules | own_rules()), *ties]
    notices, known = NoticeLog(), list(cells.known())
    notices.extend(cells.notices)
    if warned := list(dict.fromkeys(it.rule for it in checks if (it.status, it.severity) == ("failed", "warning"))):
        notices.add(
            f"The templates raise the warnings {some(warned, 6)}. `bestimate show qrt_checks` gives their sides."
        )
    return Templates(
        _table(QrtCells, [it for it in known if not isinstance(it["value"], str)]),
        _table(QrtTexts, [{**it, "text": it["value"]} for it in known if isinstance(it["value"], str)]),
        _table(QrtChecks, [*map(vars, checks)]),
        by_origin,
        notices.table(),
    )


def _table(model: type[Table], rows: list[dict[str, Any]]) -> Any:
    return model.stack([{name: [row[name] for row in rows] for name in model.types()}])


def _fill_mcr(
    cells: Cells,
    whole: figures.Results,
    written: dict[str, float],
    ceded: dict[str, float],
    keys: McrKeys,
    regime: RegimeKeys,
) -> None:
    edition = keys.mcr_factors or rules.standard_formula_edition(regime.regime_in_force)
    results, life = whole.non_life(), whole.provisions.filter(pl.col("line").is_in(rules.ANNUITY_LINES))
    provisions, premiums = figures.mcr_volumes(results, written, ceded)
    s28.fill(
        cells,
        provisions,
        premiums,
        vector(life["best_estimate"] - life["recoverables"]).sum(),
        rules.mcr_rule(edition),
        keys.scr,
        keys.absolute_floor,
    )
    needs = [f"capital.{name}" for name in ("scr", "absolute_floor") if getattr(keys, name) is None]
    if lacking := [name for name in results.segments if name not in written]:
        needs.insert(
            0,
            f"the written premium of {some(lacking, 3)} (written_premium in sources.premiums, if only 0, or its "
            "policies with sources.policies.complete_from at least twelve months back)",
        )
    if unpriced := [name for name in results.segments if is_unknown(ceded.get(name))]:
        needs.append(
            f"the ceded premium of {some(unpriced, 3)} (a layer's premium_rate, or ceded_premium in sources.premiums)"
        )
    if needs:
        cells.notices.append(f"S.28.01 leaves out the MCR. It needs {', '.join(needs)}.")


def _fill_cash_flows(cells: Cells, results: figures.Results) -> Iterator[Check]:
    gross, ceded = (it.with_columns(year=years_begun(vector(it["time"]))) for it in (results.gross, results.ceded))
    amounts = s18.by_year(gross, ceded)
    s18.fill(cells, amounts, results.lines.numbers)
    sizes = s18.by_year(*(it.with_columns(pl.col("undiscounted").abs()) for it in (gross, ceded)))
    curves = {results.market.curve(name) for name in results.market.currency}
    factors = [curve.discount(np.minimum(np.arange(len(amounts) + 1), curve.last_maturity)) for curve in curves]
    return discounted_flows(cells, amounts, sizes, np.array(factors))


def _fill_reinsurers(
    cells: Cells, results: figures.Results, counterparties: dict[str, CounterpartySection], currency: str
) -> None:
    shares = dict(figures.reinsurers_shares(results))
    for name, share in shares.items():
        s31.fill(cells, name, counterparties[name], share, currency)
    bare = {key: [name for name in shares if not getattr(counterparties[name], key)] for key in ("code", "country")}
    if lacking := [f"the {key} of {some(names, 3)}" for key, names in bare.items() if names]:
        cells.notices.append(f"S.31.01 lacks {', and '.join(lacking)}. Give them under [counterparties].")
