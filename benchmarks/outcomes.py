"""Real triangles whose outcomes are known, as the product sees them before those outcomes."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from bestimate.methods.periods import Periods
from bestimate.params.segments import RiskKeys
from bestimate.tasks.reserving.experience import Experience
from bestimate.tasks.reserving.projection import Projection


@dataclass(frozen=True)
class Case:
    name: str
    company: int
    measures: dict[str, np.ndarray]
    premium: np.ndarray
    outcome: float

    def basis(self, paid_alone: bool = False, **keys: object) -> Projection:
        size, nothing, settings = len(self.premium), pl.DataFrame(), RiskKeys(**keys)
        measures = {"paid": self.measures["paid"]} if paid_alone else self.measures
        by_origin = (np.zeros(size), self.premium, np.full(size, np.nan))
        known = Experience(
            "", Periods(12), 1997, np.arange(size)[::-1], measures, *by_origin, nothing, 1.0, nothing, np.ones(size)
        )
        return Projection(known, settings, settings)


def _case(name: str, company: int, paid: np.ndarray, incurred: np.ndarray, premium: np.ndarray) -> Case:
    """From whole squares."""
    known = np.add.outer(np.arange(len(paid)), np.arange(len(paid))) < len(paid)
    measures = {"paid": np.where(known, paid, np.nan), "incurred": np.where(known, incurred, np.nan)}
    return Case(name, company, measures, premium, incurred[:, -1].sum() - np.fliplr(paid).trace())


def schedule_p(folder: Path) -> list[Case]:
    """The companies whose known cells, premiums and outcome are positive, and that have paid at least 1,000."""
    cases = []
    for file in sorted(folder.glob("*.csv.gz")):
        for (company,), rows in pl.read_csv(file).partition_by("GRCODE", as_dict=True).items():
            ordered = rows.sort("AccidentYear", "DevelopmentLag")
            incurred, paid, bulk, premium = (
                ordered.to_series(at).to_numpy().reshape(10, 10) * 1.0 for at in (5, 6, 7, 10)
            )
            case = _case(f"{file.name[:4]}{company}", company, paid, incurred - bulk, premium[:, 0])
            lowest = min(premium.min(), case.outcome, *map(np.nanmin, case.measures.values()))
            cases += [case] if lowest > 0 and np.fliplr(paid).trace() >= 1000 else []
    return cases


def european(folder: Path) -> list[Case]:
    """Every square of five years within a triangle of paid and incurred claims, if its outcome is positive."""
    tables = {}
    for file in sorted(folder.glob("*.csv")):
        rows = pl.read_csv(file, infer_schema_length=None)
        if "series" in rows.columns:
            wide = rows.pivot("series", index=["origin", "development"], values="value")
            for paid in (it for it in wide.columns if "paid" in it):
                for incurred in (it for it in wide.columns if it.startswith(paid.replace("paid", "inc"))):
                    tables[f"{file.stem} {paid}"] = wide.select("origin", "development", paid=paid, incurred=incurred)
        elif "gross_paid" in rows.columns:
            tables[file.stem] = rows.select(
                "origin",
                development=pl.col("valuation") - pl.col("origin"),
                paid="gross_paid",
                incurred="gross_incurred",
            )
    cases = []
    for name, rows in tables.items():
        place = [(it - it.min()).to_numpy() for it in (rows["origin"], rows["development"])]
        both = np.full((2, 30, 30), np.nan)
        both[:, place[0], place[1]] = rows.select("paid", "incurred").to_numpy().T
        squares = [it for first in range(20) if not np.isnan(it := both[:, first : first + 5, :5]).any()]
        cases += [_case(name, 0, paid, incurred, np.full(5, np.nan)) for paid, incurred in squares]
    return [case for case in cases if case.outcome > 0]
