from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...errors import InputError, some
from ...methods import run_off, standard_formula
from ...methods.arrays import floats
from ...methods.capital import Exposures, scr_of
from ...params.capital import CapitalKeys
from ...params.capital_models import OtherExposure, OwnScrKeys
from ...params.reinsurance import Counterparty, DefaultKeys, Treaty
from ...params.segments import ScrKeys
from ...params.valuation import StandardFormulaKeys
from ...schemas import cash_flows as flows
from ...schemas.annuities import AnnuityRisks
from ...schemas.capital import OwnScr
from ...schemas.record import NoticeLog, Notices
from ...schemas.table import Frame
from ...schemas.triangles import PastPremium
from ..provisions.scr_inputs import ScrInputs
from ..shared.market import Market
from ..step import step_with


@dataclass(frozen=True)
class OwnScrTables:
    scr: Frame[OwnScr]
    notices: Frame[Notices]


@step_with(when=lambda settings: settings.scr)
def own_scr(
    claims: Frame[flows.ClaimsProvision],
    premium: Frame[flows.PremiumProvision],
    earning: Frame[flows.Earning],
    cover: Frame[flows.UnexpiredCover],
    recoverables: Frame[flows.Recoverables],
    ceded_earning: Frame[flows.CededEarning],
    ceded_premium: Frame[flows.CededPremium],
    past: Frame[PastPremium] | None,
    annuities: Frame[AnnuityRisks] | None,
    rates: Frame[flows.SpotRates],
    currencies: Frame[flows.Currencies],
    valuation: StandardFormulaKeys,
    segments: dict[str, ScrKeys],
    treaties: list[Treaty],
    counterparties: dict[str, Counterparty],
    default_keys: DefaultKeys,
    capital: CapitalKeys,
    keys: OwnScrKeys,
) -> OwnScrTables:
    """The insurer's own SCR by the standard formula, with next year's premium (Directive Art. 103)."""
    tables = (pl.concat([claims, premium]), earning, cover, recoverables, ceded_earning, ceded_premium, past, annuities)
    market = Market(
        rates.with_columns(basic_rate="rate"), currencies
    )  # its own provisions have any volatility adjustment
    valued = ScrInputs(
        *tables,
        market,
        segments,
        counterparties,
        default_keys.method,
        capital.model_copy(update={"last_year_premium": False}),
    )
    book, formula, notices = valued.book(), valued.formula(valuation, treaties), NoticeLog()
    last_year = valued.premium("last_year", "scr")
    next_year = valued.premium("next_year")
    year_before = valued.premium("year_before")
    for name, amounts in (("next_year", next_year), ("year_before", year_before)):
        if lacking := np.compress(np.isnan(amounts), list(segments)).tolist():
            notices.add(f"The own SCR takes last year's premium for earned_premium.{name} of {some(lacking, 3)}.")
    later, start = np.nan_to_num(valued.premium("later")), run_off.year_of(book, 0, formula).position
    in_force = book.premium_earned(0, 1)
    if low := np.compress(next_year < in_force - 0.5, list(segments)).tolist():
        notices.add(f"The own SCR raises earned_premium.next_year of {some(low, 3)} to what its policies will earn.")
    next_year = np.maximum(np.where(np.isnan(next_year), last_year, next_year), in_force)
    whole, retained = floats(np.ones(len(segments))), (valued.retained(), valued.retained(ahead=True))
    if ending := np.compress(retained[1] > retained[0] + 0.005, list(segments)).tolist():
        notices.add(
            f"The own SCR has less reinsurance of {some(ending, 3)} next year. Check that every treaty is listed."
        )
    gross, net = (
        replace(
            it,
            premium=np.maximum(last_year * so_far, next_year * ahead)
            + later * ahead
            + book.premium_earned(1, net=bool(side)),
            catastrophe=book.catastrophe[0, side],
            health_catastrophe=book.catastrophe[1, side],
        )
        for side, (it, so_far, ahead) in enumerate(((start.gross, whole, whole), (start.net, *retained)))
    )
    on_premiums = standard_formula.operational_risk_on_premiums(
        last_year.sum(), np.where(np.isnan(year_before), last_year, year_before).sum()
    )
    exposures = _with_others(start.exposures, keys.exposures, counterparties)
    position = replace(
        start,
        gross=gross,
        net=net,
        exposures=exposures,
        market=keys.market or 0.0,
        other_life=keys.life,
        operational_on_premiums=on_premiums,
    )
    found = scr_of(position, book.portfolio, formula)
    basic = found.basic + 0.8 * keys.intangibles  # Art. 203
    operational = standard_formula.operational_charge(basic, on_premiums, position.operational_on_provisions)
    parts = {
        **dict(
            zip(("non_life_premium_and_reserve", "health_premium_and_reserve"), found.premium_and_reserve, strict=True)
        ),
        **{name: getattr(found, name) for name in ("non_life", "health", "life", "market", "type_1")},
        "type_2": position.type_2_charge,
        "default": found.default,
        "basic": basic,
        "operational_on_premiums": on_premiums,
        "operational_on_provisions": position.operational_on_provisions,
        "operational": operational,
        "without_market_risk" if keys.market is None else "scr": basic
        + operational
        - keys.loss_absorption
        + keys.add_on,
    }
    if keys.loss_absorption > basic + operational:
        raise InputError(
            f"scr.loss_absorption: it is above the {basic + operational:,.0f} that there is to absorb. Lower it."
        )
    if capital.catastrophe is None:
        notices.add("The own SCR has no catastrophe risk. Give it as capital.catastrophe.")
    return OwnScrTables(OwnScr.stack([{"part": list(parts), "amount": floats(list(parts.values()))}]), notices.table())


def _with_others(own: Exposures, others: list[OtherExposure], counterparties: dict[str, Counterparty]) -> Exposures:
    def joined(ours: np.ndarray | float, theirs: list[float]) -> np.ndarray:
        return np.append(np.broadcast_to(ours, len(counterparties)), theirs)

    names = [it.group or name for name, it in (*counterparties.items(), *((it.name, it) for it in others))]
    return Exposures(
        joined(own.recoverables, [it.recoverables for it in others]),
        joined(own.probability_of_default, [it.yearly_defaults[0] for it in others]),
        joined(own.collateral, [it.collateral for it in others]),
        np.unique(names, return_inverse=True)[1],
        joined(own.loss_rate, [0.9 if it.assets_pledged else 0.5 for it in others]),
        joined(np.nan, [it.risk_mitigation for it in others]),
        joined(0.0, [it.deposits for it in others]),
    )
