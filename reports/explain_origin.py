"""One origin of a segment, down to the rows of its sources."""

from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import polars as pl

from ..errors import InputError, some
from ..methods.periods import MONTHS_IN, Periods
from ..params.keys import folded
from ..readers.tabular.labels import periods_named
from ..schemas.evidence import CEDED_OVERRIDE
from ..sql.database import Database, script
from ..sql.text import Sql, identifier, joined, parquet
from .explain_methods import MethodWorkings
from .stored import Stored
from .tree import Node, basis, clauses

# The settings that are quoted beside a reserve.
RESERVING_KEYS = (
    "grain",
    "origins",
    "from_version",
    "method",
    "measure",
    "average",
    "last",
    "auto_model",
    "restate_settlement.curve",
    "restate_case_reserves.trend",
    "tail",
    "paid_tail",
    "incurred_tail",
    "prior_loss_ratio",
    "ibnr_ratio",
    "inflation.future",
    "large_claims.threshold",
)

# The columns of `net_ultimates` that add up to an ultimate.
CEDED_PARTS = {
    "paid": "Paid",
    "expected_paid": "Expected by the valuation date",
    "case_reserve": "Case reserves",
    "ibnr": "IBNR",
}


class Payment(NamedTuple):
    """What was paid from one cell of the triangle to the next. Where cells are missing, it spans several periods."""

    first_period: int
    last_period: int
    amount: float
    to_date: float

    def node(self, label: str) -> Node:
        periods = str(self.last_period)
        if self.first_period != self.last_period:
            periods = f"{self.first_period} to {self.last_period}"
        return Node(f"{label} {periods}", self.amount, f"{self.to_date:,.2f} to date")


@dataclass(frozen=True)
class Origin:
    version: Stored
    segment: str
    label: str  # such as 2025 or 2025Q4
    development: int | None  # the one development period that is asked for, if any

    @classmethod
    def find(cls, version: Stored, segment: str, label: str, development: int | None) -> "Origin":
        """The origin that a user names, or a refusal that says which there are."""
        name = version.segment_named(segment)
        label = label.strip().upper()
        ages = dict(version.frame("ultimates", segment=name).select("origin", "age").rows())
        if version.frame("annuities", segment=name).height:
            raise InputError(f'Segment "{name}" has annuities and no origins. `bestimate show annuities` lists each.')
        if label not in ages:
            newest_first = list(reversed(ages))
            raise InputError(f'Segment "{name}" has no origin "{label}". Its origins are {some(newest_first, 12)}.')
        if development is not None and not 0 <= development <= ages[label]:
            raise InputError(f"Origin {label} has the development periods 0 to {ages[label]}. Name one of them.")
        return cls(version, name, label, development)

    def tree(self) -> Node:
        """The origin's ultimate, or only its payments in the development period that is asked for."""
        if self.development is None:
            return self._ultimate()
        label = f"Paid on {self.segment}, origin {self.label}, development"
        for payment in self._payments():
            if payment.last_period == self.development:
                return payment.node(label)
        return Node(f"{label} {self.development}", None, "no cell")

    def source_rows(self, db: Database) -> str:
        """The query for the rows behind the origin: a triangle file's cells, the claims' movements, or both.

        The movements come largest first. The cells are cumulative, so they follow in the order of their development.
        """
        cells = self._file_cells()
        movements = self._movements(db)
        queries = []
        if cells.height or movements is None:
            path = db.scratch_file()
            cells.write_parquet(path)
            queries.append(f"(from {parquet([path])})")
        if movements is not None and self.version.has("claim_details"):
            movements = script("with_claim_details", rows=movements, details=self.version.rows("claim_details"))
        if movements is not None:
            queries.append(f"({movements})")
        rows = " union all by name ".join(queries)
        if self.version.has("corrections") and self.version.frame("corrections").height:
            has_details = movements is not None and self.version.has("claim_details")
            rows = script(
                "with_corrections",
                rows=Sql(rows),
                corrections=self.version.rows("corrections"),
                details_file=Sql("details_file") if has_details else None,
                details_line=Sql("details_line") if has_details else None,
            )
        if movements is None:
            return f"from ({rows}) order by development, file, line, measure"
        return f"from ({rows}) order by {_size_of_movement(Sql(rows), db)} desc nulls last, development, file, line"

    def _rows(self, table: str, **equal_to: object) -> pl.DataFrame:
        return self.version.frame(table, segment=self.segment, origin=self.label, **equal_to)

    @property
    def _age(self) -> int:
        """The development period that the origin is in at the valuation date."""
        return int(self._rows("ultimates")["age"].item())

    def _payments(self) -> list[Payment]:
        payments = []
        first_period = 0
        paid_before = 0.0
        for period, to_date in self._rows("triangles", measure="paid").select("development", "value").rows():
            payments.append(Payment(first_period, period, amount=to_date - paid_before, to_date=to_date))
            first_period = period + 1
            paid_before = to_date
        return payments

    def _ultimate(self) -> Node:
        settings = self.version.settings["segments"][self.segment]
        figures = self._rows("ultimates").row(0, named=True)
        payments = self._payments()
        paid = Node("Paid to date", figures["paid"], parts=[payment.node("Development") for payment in payments])

        parts = self._parts_projected_apart()
        workings = []
        if payments:
            workings += MethodWorkings(
                self.version, self.segment, self.label, payments[-1].last_period, self._follows_benchmark()
            ).nodes()
            workings += judgement_nodes(self._rows("judgements").filter(pl.col("kind") != CEDED_OVERRIDE))
        # A selection or an override takes the place of the segment's method.
        keys_in_force = [key for key in RESERVING_KEYS if key != "method" or figures["method"] == settings["method"]]
        if "recent" in str(settings["average"]) or (figures["method"], settings["auto_model"]) == ("auto", 2):
            keys_in_force.append("recent_decay")
        reserve_basis = basis("", settings, *keys_in_force)
        reserve = Node("Reserve", figures["reserve"], reserve_basis, parts=parts, workings=workings)

        expected = []
        if figures.get("expected_paid"):
            expected.append(Node("Expected by the valuation date", figures["expected_paid"], "not in the data"))
        label = f"Ultimate of {self.segment}, origin {self.label}"
        return Node(
            label, figures["ultimate"], "Art. 34", parts=[paid, *expected, reserve], workings=self._net_ultimate()
        )

    def _net_ultimate(self) -> list[Node]:
        """The origin's ultimate after reinsurance, if a treaty takes any of it."""
        rows = self._rows("net_ultimates")
        overrides = judgement_nodes(self._rows("judgements", kind=CEDED_OVERRIDE))
        if rows.is_empty() or not (overrides or rows["ceded_paid"].item() or rows["ceded_reserve"].item()):
            return []
        figures = rows.row(0, named=True)
        ceded_parts = [
            Node(label, -figures[f"ceded_{column}"])
            for column, label in CEDED_PARTS.items()
            if figures[f"ceded_{column}"]
        ]
        gross = Node("Gross, of the accidents so far", figures["gross_ultimate"])
        ceded = Node("Less ceded", -figures["ceded_ultimate"], "Art. 41", parts=ceded_parts, workings=overrides)
        return [Node("Net ultimate", figures["net_ultimate"], parts=[gross, ceded])]

    def _parts_projected_apart(self) -> list[Node]:
        """The parts of the reserve, such as the large claims, if there are several."""
        parts = self._rows("reserve_parts").select("part", "reserve", "method")
        if parts.height <= 1:
            return []
        return [Node(part, reserve, method) for part, reserve, method in parts.rows()]

    def _follows_benchmark(self) -> bool:
        pattern = self.version.settings["segments"][self.segment]["pattern"]
        if pattern is None:
            return False
        first_origin = pattern["from_origin"]
        return first_origin is None or self._period >= periods_named(str(first_origin), self._periods)[0]

    @property
    def _periods(self) -> Periods:
        grain = self.version.settings["segments"][self.segment]["grain"]
        return Periods(MONTHS_IN[grain], self.version.settings["valuation"]["year_end_month"])

    @property
    def _valuation_date(self) -> date:
        return date.fromisoformat(self.version.settings["valuation"]["date"])

    @property
    def _period(self) -> int:
        """The number of the origin's period."""
        return self._periods.containing(self._valuation_date) - self._age

    def _file_cells(self) -> pl.DataFrame:
        """The cells that a triangle file gave, as cumulative amounts."""
        if self.development is None:
            is_wanted = pl.col("development") <= self._age
        else:
            is_wanted = pl.col("development") == self.development
        cells = self._rows("triangle_cells").filter(is_wanted)
        return cells.select("file", "line", "column", "measure", "development", "value")

    def _movements(self, db: Database) -> Sql | None:
        """The query for the claims' rows, or None if the claims have no row of this segment."""
        claims = self.version.rows("non_life_claims" if self.version.has("non_life_claims") else "claims")
        segments_in_claims = db.frame(Sql(f"select distinct segment from {claims}"))["segment"]
        spellings = [name for name in segments_in_claims if folded(name) == folded(self.segment)]
        if not spellings:
            return None

        value_counts = db.row(Sql(f"select count(columns(* exclude (file, line, segment))) from {claims}"))
        stored_columns = self.version.manifest["tables"]["claims"]["columns"]
        filled_columns = [name for name in stored_columns if value_counts.get(name)]

        settings = self.version.settings["segments"][self.segment]
        return script(
            "movements_of_origin",
            claims=claims,
            spellings=spellings,
            columns=joined(identifier(name) for name in filled_columns),
            placed_by=Sql("inception_date" if settings["basis"] == "underwriting" else "accident_date"),
            date=self._valuation_date,
            shift=self._periods.shift,
            months=self._periods.months,
            origin=self._period,
            development=self.development,
        )


def _size_of_movement(rows: Sql, db: Database) -> str:
    """The larger of what a row adds to the paid claims and to the incurred claims, whatever its sign."""
    if "case_change" in db.frame(Sql(f"from ({rows}) limit 0")).columns:
        return "greatest(abs(paid), abs(paid + case_change))"
    return "abs(paid)"


def judgement_nodes(judgements: pl.DataFrame) -> list[Node]:
    """The effect of each judgement on the reserve, with what was decided and why."""
    return [
        Node(f"Effect of the {kind.replace('_', ' ')}", effect, clauses(detail, reason))
        for kind, effect, detail, reason in judgements.select("kind", "effect", "detail", "reason").rows()
    ]
