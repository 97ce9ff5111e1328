from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import InputError, some
from ...methods.annuities import Lives, values_by_year, with_lower_mortality
from ...methods.arrays import Matrix, Vector, ratio, years_begun
from ...params.capital import AnnuityShocks
from ...params.keys import folded
from ...params.segments import AnnuityKeys
from ...params.sources import MortalityFile
from ...readers.annuities import read_life_table
from ...readers.source import Source, place, shown
from ...schemas.annuities import Annuitants, AnnuityPayments, AnnuityRisks, AnnuityValues
from ...schemas.cash_flows import Currencies, SpotRates
from ...schemas.table import Frame
from ...sql.database import Database
from ..shared.frames import by_segment, summed, vector
from ..shared.market import Market
from ..step import step_with

AT_ONCE = 2000  # annuitants, each with a figure for every future payment
NEGLIGIBLE = 0.001  # the share of annuitants who may outlive a table
LifeTables = Mapping[str, tuple[int, Vector]]


@dataclass(frozen=True)
class AnnuityTables:
    values: Frame[AnnuityValues]
    payments: Frame[AnnuityPayments]
    risks: Frame[AnnuityRisks]


@step_with(when=lambda settings: settings.sources.annuities)
def annuities(
    annuitants: Frame[Annuitants],
    mortality: dict[str, Source[MortalityFile]],
    rates: Frame[SpotRates],
    currencies: Frame[Currencies],
    segments: dict[str, AnnuityKeys],
    shocks: AnnuityShocks,
    db: Database,
) -> AnnuityTables:
    """Values the annuities as life obligations: each payment by the chance of surviving to it (Art. 55(3))."""
    tables = {folded(sex): read_life_table(source, db) for sex, source in mortality.items()}
    market, values, risks = Market(rates, currencies), [AnnuityValues.stack([])], []
    payments: list[dict[str, object]] = []
    for name, rows in by_segment(annuitants, segments).items():
        keys, groups = segments[name], list(_groups(rows, tables))
        years = max((_horizon(lives, table) for _, lives, table in groups), default=0)
        time = np.arange(1, years * keys.payments_a_year + 1) / keys.payments_a_year
        discount, basic = (market.discount_of(name, time, basic) for basic in (False, True))
        by_year = np.zeros((2, years))
        for group, lives, table in groups:
            amounts = lives.amounts(time, keys.payments_a_year)
            expected = amounts * lives.survival(table, time)
            values.append(
                AnnuityValues.of(
                    group.with_columns(
                        undiscounted=expected.sum(axis=1),
                        discounted=expected @ discount,
                        currency=pl.lit(market.currency[name]),
                    )
                )
            )
            payments += _by_origin(name, group["origin"], time, expected)
            for row, later in enumerate((table, with_lower_mortality(table, shocks.longevity))):
                by_year[row] += values_by_year(lives, table, later, time, amounts * basic)
        revision = keys.revisable_share * (shocks.health_revision if keys.line == 33 else shocks.revision)
        longevity = ratio(by_year[1], by_year[0], where_nil=1.0) - 1
        risks.append({"segment": name, "year": np.arange(years), "longevity": longevity, "revision": revision})
    return AnnuityTables(
        AnnuityValues.of(pl.concat(values)),
        AnnuityPayments.of(summed(AnnuityPayments.stack(payments), ["segment", "origin", "time"], ["amount"])),
        AnnuityRisks.stack(risks),
    )


def _by_origin(segment: str, origins: pl.Series, time: Vector, expected: Matrix) -> Iterator[dict[str, object]]:
    for origin in origins.unique().sort():
        amounts = expected[(origins == origin).to_numpy()].sum(axis=0)
        yield {"segment": segment, "origin": origin, "time": time[amounts != 0], "amount": amounts[amounts != 0]}


def _horizon(lives: Lives, table: Vector) -> int:
    return int(years_begun(np.minimum(lives.end_age, np.count_nonzero(table)) - lives.age).max(initial=1))


def _groups(rows: pl.DataFrame, tables: LifeTables) -> Iterator[tuple[pl.DataFrame, Lives, Vector]]:
    for (sex,), own in rows.partition_by("sex", as_dict=True).items():
        name = _table_for(folded(str(sex)), tables)
        if name is None:
            raise InputError(
                f"{place(own['file'][0], own['line'][0])}: there is no life table for the sex {shown(str(sex))}. "
                f"sources.mortality has {some(list(tables))}. Add one, or name one all."
            )
        for group in own.iter_slices(AT_ONCE):
            columns = (
                group["age"],
                group["yearly_amount"],
                group["indexation"],
                group["end_age"].fill_null(np.inf),
                group["deferral"],
            )
            lives, (first, table) = Lives(*map(vector, columns)), tables[name]
            alive = np.interp(lives.age, np.arange(len(table)), table, right=0.0)
            outlives = (lives.end_age > len(table) - 1) & (table[-1] > NEGLIGIBLE * alive)
            for file, line, age in group.filter((lives.age < first) | (alive == 0) | outlives)[
                "file", "line", "age"
            ].rows():
                raise InputError(
                    f"{place(file, line)}: the annuitant is {age:.0f}, and sources.mortality.{name} doesn't cover the "
                    "ages from there to the annuity's end. Check the birth date, or extend the table."
                )
            yield group, lives, table


def _table_for(sex: str, tables: LifeTables) -> str | None:
    """`F` is `female`."""
    near = [name for name in tables if name != "all" and (name.startswith(sex) or sex.startswith(name))]
    return sex if sex in tables else near[0] if len(near) == 1 else "all" if "all" in tables else None
