"""The keys that all sources share: where the file is, and how to read it."""

import codecs
import re
from typing import Annotated, Any, ClassVar, Literal, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from ..errors import suggestion
from .cell_range import CellRange
from .keys import Cell, Keys, Number, Share, Text, Whole, folded
from .placeholders import DatedText

DateOrder = Literal["dmy", "mdy", "ymd", "excel", "sas", "month", "quarter", "year"]
NAMED_DATE_FORMATS = {"serial": "excel", **{name: name for name in ("excel", "sas", "month", "quarter", "year")}}
DATE_FORMAT_OF_LETTERS = {
    **{order: order for order in ("dmy", "mdy", "ymd")},
    **{"ym": "month", "my": "month", "yq": "quarter", "qy": "quarter", "y": "year"},
}
# A ledger gives a source's main amount in the first two of these columns, or gives its sign in the third.
LEDGER_COLUMNS = ("debit", "credit", "debit_credit")
NO_MONEY = ("reported_count", "closed_count", "exposure")


def _date_order(pattern: object) -> str:
    """`%d/%m/%Y`, `DD.MM.YYYY` and `dmy` all say the one thing that can be in doubt: the parts and their order."""
    text = str(pattern).strip()
    if text.lower() in NAMED_DATE_FORMATS:
        return NAMED_DATE_FORMATS[text.lower()]
    without_time = re.split(r"[ T]+(?:%[HITX]|[Hh]{1,2}:)", text)[0]
    letters = re.sub(r"[^dmqy]", "", re.sub(r"%[bB]", "m", without_time).lower())
    order = "".join(dict.fromkeys(letters))
    if order not in DATE_FORMAT_OF_LETTERS or re.search(r"[^dmqybon\W_]", without_time.lower()):
        raise ValueError(
            f'"{text}" is not a date format. Write "%d/%m/%Y", "%m/%d/%Y", "%y-%m-%d", "%Y-%m", "%Y%q", "%Y", '
            '"excel" or "sas".'
        )
    return DATE_FORMAT_OF_LETTERS[order]


def _known_zone(name: str) -> str:
    if name not in available_timezones():
        raise ValueError(
            f'"{name}" is not a time zone.{suggestion(name, available_timezones())} Write one such as "Europe/Berlin".'
        )
    return name


def _not_nil(scale: float) -> float:
    if scale == 0:
        raise ValueError("it can't be 0. Write 1000 for thousands, 0.01 for cents, or -1 to turn the sign.")
    return scale


def _as_list(given: object) -> object:
    values = given if isinstance(given, list) else [given]
    return [str(value).lower() if isinstance(value, bool) else value for value in values]


CellValues = Annotated[list[Cell | Literal[""]], BeforeValidator(_as_list), Field(min_length=1)]
Paths = Annotated[list[DatedText], BeforeValidator(lambda path: [path] if isinstance(path, str) else path)]


def _known_encoding(name: str) -> str:
    try:
        b"a".decode(name, errors="ignore")
    except LookupError:
        raise ValueError(f'"{name}" is not an encoding. Write one such as "utf-8" or "cp1250".') from None
    return codecs.lookup(name).name


def _cell_range(text: str) -> str:
    return str(CellRange.parse(text))


class FileKeys(Keys):
    """How to read any table."""

    known_columns: ClassVar[tuple[str, ...]] = ()
    scaled_rates: ClassVar[tuple[str, ...]] = ()  # what a single `scale` applies to, in a source without money

    path: Paths = Field(
        default=[],
        description='The file to read (CSV, a workbook or Parquet), a pattern such as "claims/*.csv", or a list of '
        "them, relative to the folder of the settings; `{date}`, `{year}`, `{quarter}` and `{month}` are filled in "
        "from the valuation date.",
    )
    sheet: Cell | None = Field(
        default=None,
        description="The name of the workbook's sheet that holds the table, by default the one sheet that has the "
        "required columns.",
    )
    range: Annotated[str, AfterValidator(_cell_range)] | None = Field(
        default=None,
        description='The cells that hold the table and its header in a workbook or a CSV file, such as "B4:L14"; by '
        "default the table is searched for.",
    )
    columns: dict[str, Cell] = Field(
        default={},
        description="The header in your file for each of bestimate's columns that has another name there, such as "
        '`{ paid = "Betrag" }`.',
    )
    constants: dict[str, Cell] = Field(
        default={},
        description='A value that every row takes for a column that the file lacks, such as `{ segment = "motor" }`.',
    )
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = Field(
        default=None,
        description='The character encoding of a CSV file, such as "utf-8" or "cp1250", by default detected from the '
        "file.",
    )
    decimal: Literal[".", ","] | None = Field(
        default=None,
        description="The decimal mark in the file's numbers, by default detected from the values; it is needed where "
        "a number such as 1,234 could be read either way.",
    )
    date_format: dict[str, Annotated[DateOrder, BeforeValidator(_date_order)]] = Field(
        default={},
        description='How dates are written, such as "%d/%m/%Y", "%Y%q", "excel" or "sas", for all columns or as a '
        "table by column; by default the format is detected from the values.",
    )
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = Field(
        default=None,
        description='The time zone, such as "Europe/Berlin", into which a time that has a zone is moved before its '
        "day is taken; by default the day is taken as written.",
    )
    scale: dict[str, Annotated[Number, AfterValidator(_not_nil)]] = Field(
        default={},
        description="The factor by which the amounts of money are multiplied (1000 for thousands, -1 to turn the "
        "sign), or the rates of a curve, an index or a life table; a table such as `{ paid = -1 }` scales single "
        "columns.",
    )
    leave_out: dict[Text, CellValues] = Field(
        default={},
        description="Leaves out the rows that have one of the given values in a column, such as "
        '`{ "Policy type" = ["Test", "Quote"] }`.',
    )
    keep_only: dict[Text, CellValues] = Field(
        default={},
        description="Keeps only the rows that have one of the given values in each column named, such as "
        '`{ Company = "A" }`.',
    )

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str | list) else given

    @field_validator("date_format", "scale", mode="before")
    @classmethod
    def _for_every_column(cls, given: Any) -> Any:
        return given if isinstance(given, dict) else {"*": given}

    @field_validator("columns", "constants", "date_format", "scale")
    @classmethod
    def _ours(cls, by_column: dict[str, Any]) -> dict[str, Any]:
        for name in by_column:
            if name not in (*cls.known_columns, "*"):
                raise ValueError(
                    f'"{name}" is not a column of this source.{suggestion(name, cls.known_columns)} '
                    f"On the left of = stands one of {', '.join(cls.known_columns)}."
                )
        return by_column

    @model_validator(mode="after")
    def _given_once(self) -> Self:
        if twice := sorted(self.columns.keys() & self.constants.keys()):
            raise ValueError(f"{twice[0]} is in both columns and constants. Keep one of them.")
        return self

    @property
    def cell_range(self) -> CellRange | None:
        return CellRange.parse(self.range) if self.range else None

    def date_format_of(self, column: str) -> str | None:
        return self.date_format.get(column, self.date_format.get("*"))

    def scale_of(self, column: str, is_amount: bool) -> float:
        """A single `scale` is for the money in a source, and never for counts or ratios beside it."""
        if column in self.scale:
            return self.scale[column]
        is_money = is_amount and column not in NO_MONEY
        if is_money or column in self.scaled_rates:
            return self.scale.get("*", 1.0)
        return 1.0

    def side_files(self) -> list[str]:
        """The other files that these keys name, which are kept with the source."""
        return []


class Control(Keys):
    """Figures from the ledger that the source must match, or else the run stops.

    They cover the bad rows too, but not the rows that a filter or a correction leaves out.
    """

    rows: Annotated[Whole, Field(ge=0)] | None = Field(
        default=None, description="The number of rows of data that the source must have."
    )
    paid: Number | None = Field(
        default=None,
        description="The total of the payments that the source must match, in the currency of its amounts and after "
        "any `scale`.",
    )
    case_reserve: Number | None = Field(
        default=None,
        description="The total of the closing case reserves that the source must match, in the currency of its "
        "amounts and after any `scale`.",
    )
    written_premium: Number | None = Field(
        default=None,
        description="The total written premium that the source must match, in the currency of its amounts and after "
        "any `scale`.",
    )
    earned_premium: Number | None = Field(
        default=None,
        description="The total earned premium that the source must match, in the currency of its amounts and after "
        "any `scale`.",
    )
    path: DatedText | None = Field(
        default=None,
        description="A file of the ledger's figures by `segment` and `period` that the claims or the policies must "
        "match, with any of the columns `paid`, `case_reserve` and `written_premium`.",
    )
    tolerance: Annotated[Number, Field(ge=0)] = Field(
        default=0.005,
        description="The largest difference from a control figure that is accepted, as an amount in the currency of "
        "the source, and not as a share.",
    )

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str) else given


class ExtractKeys(FileKeys):
    """A table of the insurer's own data, from files or from a database."""

    query: DatedText | None = Field(
        default=None,
        description="One SQL `SELECT` statement that reads the rows from a database, in place of `path`; `{date}`, "
        "`{year}`, `{quarter}` and `{month}` are filled in from the valuation date.",
    )
    connection_env: Text | None = Field(
        default=None,
        description="The name of the environment variable that holds the database's connection string for `query`, "
        'such as "CLAIMS_DB".',
    )
    on_bad_rows: Literal["refuse", "set_aside"] = Field(
        default="refuse",
        description="What happens to rows with an unreadable or impossible value: `refuse` stops the run, and "
        "`set_aside` values without those rows and lists them in the result table `rejected_rows`.",
    )
    max_bad_share: Share = Field(
        default=0.05,
        description="The largest share of the source's rows that may be set aside as bad before the run is refused "
        "after all (0.05 is 5%).",
    )
    corrections: DatedText | None = Field(
        default=None,
        description="The path of a file of fixes to single rows, each with its reason, which are applied on top of "
        "the unchanged extract.",
    )
    control: Control | None = Field(
        default=None,
        description="The ledger's totals that the source must match, or the path of a file of such totals by segment "
        "and period.",
    )
    debit_credit: dict[str, Literal["debit", "credit"]] = Field(
        default={},
        description="The meaning of your own flags in the column `debit_credit`, such as "
        '`{ 40 = "debit", 50 = "credit" }`, beside the known D, DR, S, C, CR and H; debits count as positive.',
    )

    @field_validator("connection_env")
    @classmethod
    def _only_a_name(cls, name: str | None) -> str | None:
        if name is not None and not re.fullmatch(r"[A-Za-z_]\w*", name):
            raise ValueError(
                "this must be the name of an environment variable, such as CLAIMS_DB. "
                "Put the connection string in that variable, never in the settings."
            )
        return name

    @model_validator(mode="after")
    def _from_one_place(self) -> Self:
        if bool(self.path) == bool(self.query) or bool(self.query) != bool(self.connection_env):
            raise ValueError("give either path, or query together with connection_env.")
        return self

    @model_validator(mode="after")
    def _debit_with_credit(self) -> Self:
        named = [column for column in LEDGER_COLUMNS if column in self.columns or column in self.constants]
        if named not in ([], ["debit", "credit"], ["debit_credit"]):
            raise ValueError("in columns, name both debit and credit, or else the flag debit_credit alone.")
        if self.debit_credit and named != ["debit_credit"]:
            raise ValueError('debit_credit needs its column. Name it, as in columns = { debit_credit = "S/H" }.')
        return self

    def side_files(self) -> list[str]:
        return [path for path in (self.corrections, self.control and self.control.path) if path]


class SegmentedKeys(ExtractKeys):
    """An extract with a segment column."""

    segment_map: dict[str, Text] = Field(
        default={},
        description="The segment to which each of your product codes in the column `segment` belongs, such as "
        '`{ "MTPL-1" = "motor" }`.',
    )

    @field_validator("segment_map")
    @classmethod
    def _one_segment_each(cls, mapping: dict[str, str]) -> dict[str, str]:
        seen: dict[str, str] = {}
        for code, segment in mapping.items():
            if seen.setdefault(folded(code), segment) != segment:
                raise ValueError(f'"{code}" leads to two segments, since letter case is ignored. Keep one.')
        return mapping
