"""Brings what each reinsurer owes, and its details, together for S.31.01."""

import polars as pl

from ...errors import some
from ...params.counterparties import CounterpartySection
from ...params.taxonomy.reinsurers import agency_to_file
from ...qrt import s31
from ...qrt.cells import Cells
from ...schemas.record import Notice
from .figures import Results


def fill_reinsurers(
    cells: Cells, results: Results, counterparties: dict[str, CounterpartySection], currency: str
) -> None:
    """Fills S.31.01, and says which details of the reinsurers it lacks."""
    shares = _shares(results, by_currency=cells.taxonomy.has(s31.SHARES, None, s31.CURRENCY))
    for name, keys in counterparties.items():
        if keys.debtors and name not in shares:
            shares[name] = {currency: s31.Share()}
    for name, by_currency in shares.items():
        s31.fill(cells, name, counterparties[name], by_currency)
    _notice_gaps(cells, {name: counterparties[name] for name in shares})


def _notice_gaps(cells: Cells, counterparties: dict[str, CounterpartySection]) -> None:
    rated = [name for name, keys in counterparties.items() if keys.step is not None]
    needed_of = {
        "code": list(counterparties),
        "legal_name": list(counterparties),
        "country": list(counterparties),
        "type": list(counterparties),
        "rating": rated,
        "rating_agency": rated,
    }
    gaps = []
    for key, names in needed_of.items():
        without_it = [name for name in names if not getattr(counterparties[name], key)]
        if without_it:
            gaps.append(f"{key} (for {some(without_it, 3)})")
    if gaps:
        notice = f"S.31.01 lacks these details of the reinsurers: {'; '.join(gaps)}. Give them under [counterparties]."
        if not all(keys.code and keys.legal_name for keys in counterparties.values()):
            notice += " Until then, a counterparty's own name stands in for its code or legal name."
        cells.notices.append(Notice("reinsurer_details_missing", notice))
    for name in rated:
        agency = counterparties[name].rating_agency
        if agency and not agency_to_file(agency, cells.taxonomy.version):
            cells.notices.append(
                Notice(
                    "reinsurer_details_missing",
                    f"S.31.01 leaves out the agency of {name}, since taxonomy {cells.taxonomy.version} lists {agency} "
                    "only by its companies. Name one of them in rating_agency.",
                )
            )


def _shares(results: Results, by_currency: bool) -> dict[str, dict[str, s31.Share]]:
    """What each counterparty owes, by its name and by the currency of the claims, or all under the reporting one."""
    is_life = pl.col("segment").is_in([name for name, keys in results.segments.items() if keys.is_annuity])
    currency = pl.lit(results.market.currency[None])
    if by_currency:
        currency = pl.col("segment").replace_strict(results.market.currency, return_dtype=pl.String)
    owed = results.adjustment.with_columns(currency=currency)
    shares: dict[str, dict[str, s31.Share]] = {}
    for (name, own_currency), rows in owed.partition_by("counterparty", "currency", as_dict=True).items():
        shares.setdefault(str(name), {})[str(own_currency)] = s31.Share(
            premium=_total(rows.filter(provision="premium"), "recoverable"),
            claims=_total(rows.filter(~is_life, provision="claims"), "recoverable"),
            life=_total(rows.filter(is_life), "recoverable"),
            adjustment=_total(rows, "adjustment"),
        )
    return shares


def _total(rows: pl.DataFrame, column: str) -> float:
    """The sum is numpy's, since polars' own float sums differ from run to run."""
    return float(rows[column].to_numpy().sum())
