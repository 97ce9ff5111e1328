"""One origin of a segment, down to the rows of its sources."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from ..errors import InputError, some
from ..methods.periods import MONTHS_IN, Periods
from ..params.keys import folded
from ..sql.database import Database, script
from ..sql.text import Sql, identifier, joined
from .stored import Stored
from .tree import Node, basis

RESERVING_KEYS = (
    *("grain", "origins", "from_version", "method", "measure", "average", "last", "tail", "paid_tail", "incurred_tail"),
    *("prior_loss_ratio", "ibnr_ratio", "inflation.future", "large_claims.threshold"),
)


@dataclass(frozen=True)
class Origin:
    version: Stored
    segment: str
    label: str
    development: int | None

    @classmethod
    def find(cls, version: Stored, segment: str, label: str, development: int | None) -> "Origin":
        name = version.segment_named(segment)
        ages = dict(version.frame("ultimates", segment=name)["origin", "age"].rows())
        if version.frame("annuities", segment=name).height:
            raise InputError(f'Segment "{name}" has annuities and no origins. `bestimate show annuities` lists each.')
        if (label := label.strip().upper()) not in ages:
            raise InputError(f'Segment "{name}" has no origin "{label}". Its origins are {some([*ages][::-1], 12)}.')
        if development is not None and not 0 <= development <= ages[label]:
            raise InputError(f"Origin {label} has the development periods 0 to {ages[label]}. Name one of them.")
        return cls(version, name, label, development)

    def tree(self) -> Node:
        row = self.version.frame("ultimates", segment=self.segment, origin=self.label).row(0, named=True)
        cells = self.version.frame("triangles", segment=self.segment, measure="paid", origin=self.label)
        steps = cells.select("development", "value", pl.col("value").diff().fill_null(pl.col("value")).alias("step"))
        paid, after = [], -1
        for development, to_date, step in steps.rows():
            span = development if development == after + 1 else f"{after + 1} to {development}"
            paid.append(Node(f"Development {span}", step, f"{to_date:,.2f} to date"))
            if development == self.development:
                return Node(f"Paid on {self.segment}, origin {self.label}, development {span}", step, paid[-1].basis)
            after = development
        if self.development is not None:
            return Node(f"Paid on {self.segment}, origin {self.label}, development {self.development}", None, "no cell")
        keys = self.version.settings["segments"][self.segment]
        apart = self.version.frame("reserve_parts", segment=self.segment, origin=self.label)
        pieces = [Node(it["part"], it["reserve"], it["method"]) for it in apart.to_dicts()] if apart.height > 1 else []
        workings = self._workings(after, keys["measure"]) if after >= 0 else []
        if not pieces and row["method"] == "chain_ladder" and row["ultimate"]:
            # Within a period, the factors alone don't say how far the origin has come.
            share = f"Share of its ultimate that is paid: {row['paid'] / row['ultimate']:.4%}"
            workings.append(Node(share, None, "at its age on the valuation date"))
        reserve = Node("Reserve", row["reserve"], basis("", keys, *RESERVING_KEYS), pieces, workings)
        parts = [Node("Paid to date", row["paid"], "", paid), reserve]
        return Node(f"Ultimate of {self.segment}, origin {self.label}", row["ultimate"], "Art. 34", parts)

    def _workings(self, latest: int, measure: str) -> list[Node]:
        frame, here = self.version.frame, {"segment": self.segment}
        nodes = [
            Node(f"By {row['method']}, {row['measure']}", row["reserve"], f"weight {row['weight']:g}")
            for row in frame("method_results", **here, origin=self.label).filter(pl.col("weight") > 0).to_dicts()
        ]
        nodes += [
            Node(
                f"Factor {row['development']} to {row['development'] + 1}: {row['factor']:.6f}",
                None,
                row["reason"] or "",
            )
            for row in frame("development_factors", **here, measure=measure)
            .filter(pl.col("development") >= latest)
            .to_dicts()
        ]
        nodes += [
            Node(f"Tail: {row['tail']:.6f}", None, row["method"] or "")
            for row in frame("tails", **here, measure=measure).to_dicts()
        ]
        return nodes + judgement_nodes(frame("judgements", **here, origin=self.label))

    def file_cells(self) -> pl.DataFrame:
        """The cells that a triangle file gave, cumulative."""
        cells = self.version.frame("triangle_cells", segment=self.segment, origin=self.label)
        wanted = (
            pl.col("development") <= self._age
            if self.development is None
            else pl.col("development") == self.development
        )
        return cells.filter(wanted).select("file", "line", "column", "measure", "development", "value")

    def movements(self, db: Database) -> Sql | None:
        """The query for the claims' rows, or None if the claims have none of this segment."""
        valuation = self.version.settings["valuation"]
        claims = self.version.rows("non_life_claims" if self.version.has("non_life_claims") else "claims")
        found = db.frame(Sql(f"select distinct segment from {claims}"))["segment"]
        if not (spellings := [name for name in found if folded(name) == folded(self.segment)]):
            return None
        counts = db.row(Sql(f"select count(columns(* exclude (file, line, segment))) from {claims}"))
        grain = self.version.settings["segments"][self.segment]["grain"]
        periods, day = Periods(MONTHS_IN[grain], valuation["year_end_month"]), date.fromisoformat(valuation["date"])
        stored = self.version.manifest["tables"]["claims"]["columns"]
        return script(
            "movements_of_origin",
            claims=claims,
            spellings=spellings,
            columns=joined(identifier(name) for name in stored if counts.get(name)),
            placed_by=Sql(
                "inception_date"
                if self.version.settings["segments"][self.segment]["basis"] == "underwriting"
                else "accident_date"
            ),
            date=day,
            shift=periods.shift,
            months=periods.months,
            origin=periods.containing(day) - self._age,
            development=self.development,
        )

    @property
    def _age(self) -> int:
        return int(self.version.total("ultimates", "age", segment=self.segment, origin=self.label))


def judgement_nodes(judgements: pl.DataFrame) -> list[Node]:
    return [
        Node(f"Effect of the {row['kind']}", row["effect"], "; ".join(filter(None, (row["detail"], row["reason"]))))
        for row in judgements.to_dicts()
    ]
