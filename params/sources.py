"""The keys that say where a source is and how to read it."""

import codecs
import re
from typing import Annotated, Any, ClassVar, Literal, Self
from zoneinfo import available_timezones

from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from ..errors import suggestion
from .cell_range import CellRange
from .keys import Cell, Day, Flag, Keys, Number, Share, Text, Whole, folded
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


PaymentTypes = dict[str, Literal["indemnity", "expense", "recovery"]]
_PAYMENT_TYPES = (
    'The meaning of each of your own words in the column `payment_type`, such as `{ Regress = "recovery" }`.'
)


class ClaimsShape(Keys):
    section = "sources.claims"

    shape: Literal["movements", "balances"] | None = Field(
        default=None,
        description="Whether a row holds one payment (`movements`) or a claim's total paid and case reserve to date "
        "(`balances`); by default rows are movements, but a header that suggests balances is refused.",
    )


class ClaimsFile(SegmentedKeys, ClaimsShape):
    known_columns = (
        *("segment", "accident_date", "transaction_date", "paid"),
        *("claim_id", "report_date", "case_change", "case_reserve", "payment_type", "currency"),
        *("event_id", "inception_date", "ceded_paid", "ceded_case_change", *LEDGER_COLUMNS),
    )

    empty_paid_is_zero: Flag = Field(
        default=False,
        description="Whether an empty cell in the column `paid` counts as nil, instead of making its row a bad row.",
    )
    payment_types: PaymentTypes = Field(default={}, description=_PAYMENT_TYPES)
    recoveries_are_positive: Flag | None = Field(
        default=None,
        description="Whether the file shows recoveries as positive amounts, whose sign must be turned; without this "
        "key, recoveries that add up to more than nil are refused.",
    )
    empty_reserve_is_zero: Flag | None = Field(
        default=None,
        description="Whether an empty `case_reserve` beside a payment means nil, or with `false` an unchanged "
        "reserve; by default it means nil, but a column with both zeros and empty cells needs this key.",
    )
    case_reserve_by_type: Flag = Field(
        default=False,
        description="Whether the `case_reserve` beside a payment is the balance for that row's payment type alone, "
        "instead of the balance of the whole claim.",
    )


# What is true of a claim, whichever of its movements is looked at.
CLAIM_COLUMNS = ("segment", "accident_date", "report_date", "currency", "event_id", "inception_date")


class ClaimDetailsFile(SegmentedKeys):
    """The details of the claims, which are joined to their payments and case reserves by `claim_id`.

    One row of the file is a claim, with its accident date and, for example, its segment.
    """

    section = "sources.claim_details"
    known_columns = ("claim_id", *CLAIM_COLUMNS)


class CaseReservesFile(SegmentedKeys):
    """The case reserves, where they are kept apart from the payments, to which they are joined by `claim_id`.

    One row of the file is the balance of one claim's case reserve on one date.
    """

    section = "sources.case_reserves"
    known_columns = ("claim_id", "transaction_date", "case_reserve", "payment_type", *CLAIM_COLUMNS, *LEDGER_COLUMNS)

    payment_types: PaymentTypes = Field(default={}, description=_PAYMENT_TYPES)
    absent_is_closed: Flag | None = Field(
        default=None,
        description="Whether each date lists all the open claims, so that an absent claim is closed, or with `false` "
        "a reserve stands until its claim's next row; by default this is worked out from the rows.",
    )


class ClaimsHistory(Keys):
    """From when the claims extract is complete."""

    section = "sources.claims"

    history_from: Day | None = Field(
        default=None,
        description="The date from which the extract holds every movement, such as that of a system migration, so "
        "that earlier payments count as unknown instead of nil; by default the history is taken to be complete.",
    )
    opening_balances: Flag = Field(
        default=False,
        description="Whether the extract opens at `history_from` with each claim's total paid until then, so that the "
        'later cumulative amounts are complete; `shape = "balances"` implies this.',
    )

    @classmethod
    def of(cls, whole: Any) -> Self:
        """A claim's first balance holds all that was paid before it."""
        opens = whole.opening_balances or whole.shape == "balances"
        return cls.model_construct(history_from=whole.history_from, opening_balances=opens)


class ClaimsSource(ClaimsFile, ClaimsHistory):
    """The claims extract, from which the triangles are built.

    One row of the file is a payment or a change of a case reserve, or with `shape = "balances"` the state of one claim
    on one date.
    """


class ClaimsInTables(Keys):
    """Whether the claims have rows from other tables than that of their payments."""

    section = "sources"
    has_other_tables: bool

    @classmethod
    def of(cls, whole: Any) -> Self:
        return cls.model_construct(has_other_tables=bool(whole.claim_details or whole.case_reserves))


class PolicyHistory(Keys):
    """From when the policy extract holds every policy in force."""

    section = "sources.policies"

    complete_from: Day | None = Field(
        default=None,
        description="The date from which the extract holds every policy that was in force, expired ones too, so that "
        "the premium of past periods can be taken from the policies.",
    )


class PoliciesFile(SegmentedKeys):
    section = "sources.policies"
    known_columns = (
        *("segment", "inception_date", "expiry_date", "written_premium"),
        *("policy_id", "bound_date", "premium_due", "due_date", "currency"),
        *("instalments", "boundary_date", "cancellation_date", "loss_ratio", "expected_claims", "ceded_premium"),
        *LEDGER_COLUMNS,
    )


class PoliciesSource(PoliciesFile, PolicyHistory):
    """The policy extract, from which the premium provision is projected.

    One row of the file is a policy's term, or an endorsement or cancellation of it, with its dates of cover and its
    written premium.
    """


class PremiumsFile(SegmentedKeys):
    section = "sources.premiums"
    known_columns = (
        *("segment", "origin", "earned_premium", "written_premium", "ceded_premium", "exposure", "currency"),
        *LEDGER_COLUMNS,
    )


class CededPremiumBasis(Keys):
    """Which gross premium the column `ceded_premium` is a part of."""

    section = "sources.premiums"

    ceded_basis: Literal["written", "earned"] | None = Field(
        default=None,
        description="Whether the column `ceded_premium` is a part of the written or of the earned premium, by default "
        "of the written premium where that is given.",
    )


class PremiumsSource(PremiumsFile, CededPremiumBasis):
    """The premiums of past periods, for the methods that use loss ratios, and for the SCR and the MCR.

    One row of the file is a segment's premium for one origin, or for a half-year, quarter or month of an origin.
    """


class IndexFile(FileKeys):
    section = "segments.*.inflation"
    known_columns = ("period", "index")
    scaled_rates = ("index",)


class QrtHistoryFile(FileKeys):
    """The figures of S.19.01 from earlier years that the other sources and the stored versions can't supply.

    One row of the file is a cell of that template: a line of business, an origin and a financial year, with its
    amounts.
    """

    section = "sources.qrt_history"
    known_columns = (
        *("line", "origin", "year", "paid", "best_estimate", "case_reserve"),
        *("ceded_paid", "ceded_best_estimate", "ceded_case_reserve", "basis", "currency"),
    )


class BookedFile(FileKeys):
    """The provisions in the statutory accounts, for the bridge to Solvency II and for S.02.01.

    One row of the file is a segment or a line of business, with its booked amounts in the valuation's currency.
    """

    section = "sources.booked"
    known_columns = (
        *("segment", "line", "case_reserve", "ibnr", "handling_reserve", "unearned_premium"),
        *("deferred_acquisition_costs", "reinsurers_share", "reinsurers_share_of_premium"),
    )


class AnnuitiesFile(SegmentedKeys):
    """The annuities that stem from claims, which are valued as life obligations.

    One row of the file is an annuity, with the annuitant's date of birth and sex, and the yearly amount.
    """

    section = "sources.annuities"
    known_columns = (
        *("segment", "birth_date", "sex", "yearly_amount", "indexation", "end_age"),
        *("claim_id", "start_date", "set_up_date", "accident_date", "currency"),
    )

    listed_at: Day | None = Field(
        default=None,
        description="The date on which the list was drawn up, if that is after the valuation date, so that an annuity "
        "that started between the two dates is still valued as a claim.",
    )


class MortalityFile(FileKeys):
    """A life table for the annuitants.

    One row of the file is an age, with either the survivors `lx` or the death rate `qx`.
    """

    section = "sources.mortality.*"
    known_columns = ("age", "x", "lx", "qx")
    scaled_rates = ("lx", "qx")
