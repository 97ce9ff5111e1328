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

    path: Annotated[list[DatedText], BeforeValidator(lambda path: [path] if isinstance(path, str) else path)] = []
    sheet: Cell | None = None
    range: Annotated[str, AfterValidator(_cell_range)] | None = None
    columns: dict[str, Cell] = {}
    constants: dict[str, Cell] = {}
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    decimal: Literal[".", ","] | None = None
    date_format: dict[str, Annotated[DateOrder, BeforeValidator(_date_order)]] = {}
    timezone: Annotated[str, AfterValidator(_known_zone)] | None = None
    scale: dict[str, Annotated[Number, AfterValidator(_not_nil)]] = {}
    leave_out: dict[Text, CellValues] = {}
    keep_only: dict[Text, CellValues] = {}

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
    """The ledger's figures, which the source must match."""

    rows: Annotated[Whole, Field(ge=0)] | None = None
    paid: Number | None = None
    case_reserve: Number | None = None
    written_premium: Number | None = None
    earned_premium: Number | None = None
    path: DatedText | None = None
    tolerance: Annotated[Number, Field(ge=0)] = 0.005

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, given: Any) -> Any:
        return {"path": given} if isinstance(given, str) else given


class ExtractKeys(FileKeys):
    """A table of the insurer's own data, from files or from a database."""

    query: DatedText | None = None
    connection_env: Text | None = None
    on_bad_rows: Literal["refuse", "set_aside"] = "refuse"
    max_bad_share: Share = 0.05
    corrections: DatedText | None = None
    control: Control | None = None
    debit_credit: dict[str, Literal["debit", "credit"]] = {}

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

    segment_map: dict[str, Text] = {}

    @field_validator("segment_map")
    @classmethod
    def _one_segment_each(cls, mapping: dict[str, str]) -> dict[str, str]:
        seen: dict[str, str] = {}
        for code, segment in mapping.items():
            if seen.setdefault(folded(code), segment) != segment:
                raise ValueError(f'"{code}" leads to two segments, since letter case is ignored. Keep one.')
        return mapping


PaymentTypes = dict[str, Literal["indemnity", "expense", "recovery"]]


class ClaimsShape(Keys):
    section = "sources.claims"

    shape: Literal["movements", "balances"] | None = None  # movements, unless the header suggests otherwise


class ClaimsFile(SegmentedKeys, ClaimsShape):
    known_columns = (
        *("segment", "accident_date", "transaction_date", "paid"),
        *("claim_id", "report_date", "case_change", "case_reserve", "payment_type", "currency"),
        *("event_id", "inception_date", "ceded_paid", "ceded_case_change", *LEDGER_COLUMNS),
    )

    empty_paid_is_zero: Flag = False
    payment_types: PaymentTypes = {}
    recoveries_are_positive: Flag | None = None
    empty_reserve_is_zero: Flag | None = None  # or else no change, in a balance beside movements
    case_reserve_by_type: Flag = False  # whether a balance beside movements is that of its row's payment type


# What is true of a claim, whichever of its movements is looked at.
CLAIM_COLUMNS = ("segment", "accident_date", "report_date", "currency", "event_id", "inception_date")


class ClaimDetailsFile(SegmentedKeys):
    section = "sources.claim_details"
    known_columns = ("claim_id", *CLAIM_COLUMNS)


class CaseReservesFile(SegmentedKeys):
    section = "sources.case_reserves"
    known_columns = ("claim_id", "transaction_date", "case_reserve", "payment_type", *CLAIM_COLUMNS, *LEDGER_COLUMNS)

    payment_types: PaymentTypes = {}
    absent_is_closed: Flag | None = None  # whether each date lists every open claim. By default the rows tell


class ClaimsHistory(Keys):
    """From when the claims extract is complete."""

    section = "sources.claims"

    history_from: Day | None = None
    opening_balances: Flag = False

    @classmethod
    def of(cls, whole: Any) -> Self:
        """A claim's first balance holds all that was paid before it."""
        opens = whole.opening_balances or whole.shape == "balances"
        return cls.model_construct(history_from=whole.history_from, opening_balances=opens)


class ClaimsSource(ClaimsFile, ClaimsHistory):
    pass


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

    complete_from: Day | None = None


class PoliciesFile(SegmentedKeys):
    section = "sources.policies"
    known_columns = (
        *("segment", "inception_date", "expiry_date", "written_premium"),
        *("policy_id", "bound_date", "premium_due", "due_date", "currency"),
        *("instalments", "boundary_date", "cancellation_date", "loss_ratio", "expected_claims", "ceded_premium"),
        *LEDGER_COLUMNS,
    )


class PoliciesSource(PoliciesFile, PolicyHistory):
    pass


class PremiumsFile(SegmentedKeys):
    section = "sources.premiums"
    known_columns = (
        *("segment", "origin", "earned_premium", "written_premium", "ceded_premium", "exposure", "currency"),
        *LEDGER_COLUMNS,
    )


class CededPremiumBasis(Keys):
    """Which gross premium the column `ceded_premium` is a part of. By default the written, where that is given."""

    section = "sources.premiums"

    ceded_basis: Literal["written", "earned"] | None = None


class PremiumsSource(PremiumsFile, CededPremiumBasis):
    pass


class IndexFile(FileKeys):
    section = "segments.*.inflation"
    known_columns = ("period", "index")
    scaled_rates = ("index",)


class QrtHistoryFile(FileKeys):
    section = "sources.qrt_history"
    known_columns = (
        *("line", "origin", "year", "paid", "best_estimate", "case_reserve"),
        *("ceded_paid", "ceded_best_estimate", "ceded_case_reserve", "basis", "currency"),
    )


class BookedFile(FileKeys):
    section = "sources.booked"
    known_columns = (
        *("segment", "line", "case_reserve", "ibnr", "handling_reserve", "unearned_premium"),
        *("deferred_acquisition_costs", "reinsurers_share", "reinsurers_share_of_premium"),
    )


class AnnuitiesFile(SegmentedKeys):
    section = "sources.annuities"
    known_columns = (
        *("segment", "birth_date", "sex", "yearly_amount", "indexation", "end_age"),
        *("claim_id", "start_date", "set_up_date", "accident_date", "currency"),
    )

    listed_at: Day | None = None  # the date of the list, if that is after the valuation date


class MortalityFile(FileKeys):
    section = "sources.mortality.*"
    known_columns = ("age", "x", "lx", "qx")
    scaled_rates = ("lx", "qx")
