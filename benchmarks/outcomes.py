"""Real triangles whose outcomes are known, as the product sees them before those outcomes."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from bestimate.methods.periods import Periods
from bestimate.params.segments import RiskKeys
from bestimate.tasks.reserving.experience import Experience
from bestimate.tasks.reserving.projection import Projection

# The places of the columns in a Schedule P file, whose names differ by line.
COLUMNS = {"incurred": 5, "paid": 6, "bulk": 7, "premium": 10}


@dataclass(frozen=True)
class Case:
    name: str
    company: int
    measures: dict[str, np.ndarray]
    premium: np.ndarray
    outcome: float

    def projection(self, paid_alone: bool = False, **keys: object) -> Projection:
        settings = RiskKeys(**keys)
        origins = len(self.premium)
        measures = {"paid": self.measures["paid"]} if paid_alone else self.measures
        experience = Experience(
            key="",
            periods=Periods(12),
            now=1997,
            age=np.arange(origins)[::-1],
            measures=measures,
            early_payments=np.zeros(origins),
            premium=self.premium,
            exposure=np.full(origins, np.nan),
            reporting=pl.DataFrame(),
            elapsed=1.0,
            within=pl.DataFrame(),
            has_months=np.zeros(origins, dtype=bool),
            earned_share=np.ones(origins),
        )
        return Projection(experience, settings, settings)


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
            square = {name: ordered.to_series(at).to_numpy().reshape(10, 10) * 1.0 for name, at in COLUMNS.items()}
            incurred = square["incurred"] - square["bulk"]
            case = _case(f"{file.name[:4]}{company}", company, square["paid"], incurred, square["premium"][:, 0])
            lowest = min(square["premium"].min(), case.outcome, *map(np.nanmin, case.measures.values()))
            paid_to_date = np.fliplr(square["paid"]).trace()
            if lowest > 0 and paid_to_date >= 1000:
                cases.append(case)
    return cases


def european(folder: Path) -> list[Case]:
    """Every square of five years within a triangle of paid and incurred claims, if its outcome is positive."""
    tables = {}
    for file in sorted(folder.glob("*.csv")):
        rows = pl.read_csv(file, infer_schema_length=None)
        if "series" in rows.columns:
            wide = rows.pivot("series", index=["origin", "development"], values="value")
            for paid in (name for name in wide.columns if "paid" in name):
                for incurred in (name for name in wide.columns if name.startswith(paid.replace("paid", "inc"))):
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
        origin = (rows["origin"] - rows["origin"].min()).to_numpy()
        development = (rows["development"] - rows["development"].min()).to_numpy()
        both = np.full((2, 30, 30), np.nan)
        both[:, origin, development] = rows.select("paid", "incurred").to_numpy().T
        for first_origin in range(20):
            squares = both[:, first_origin : first_origin + 5, :5]
            if not np.isnan(squares).any():
                paid, incurred = squares
                cases.append(_case(name, 0, paid, incurred, np.full(5, np.nan)))
    return [case for case in cases if case.outcome > 0]
