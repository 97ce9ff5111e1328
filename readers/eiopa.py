"""EIOPA's monthly term structures, as published. Sheets and curves are found by name, since they move."""

import shutil
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

from ..errors import InputError, some, suggestion
from ..params import rules
from ..params.keys import date_readings, folded
from ..sql.database import Database
from .source import KeptFile, shown
from .tabular.text_lines import UNPACKING_ERRORS
from .tabular.workbook import Workbook, check_unpacked_size, is_workbook

BASIC, WITH_ADJUSTMENT = "RFR_spot_no_VA", "RFR_spot_with_VA"


@dataclass(frozen=True)
class PublishedCurve:
    country: str
    code: str
    date: date
    rates: list[float]
    has_adjustment: bool
    ufr: float
    alpha: float
    last_liquid_point: int
    convergence_point: int


def open_publication(file: KeptFile, db: Database) -> Workbook | None:
    """The term structures in a workbook or a monthly zip. None for any other kind of file."""
    if not is_workbook(file):
        if not zipfile.is_zipfile(file.path) or (unpacked := _unpack(file, "term_structures.xlsx", db)) is None:
            return None
        file = unpacked
    workbook = Workbook(file)
    sheets = {folded(sheet) for sheet in workbook.sheets}
    if "sw_qb_no_va" in sheets:
        raise InputError(
            f"{file.name} holds EIOPA's calibration vectors. Name it in curve.qb, and the Term_Structures workbook "
            "in curve.path."
        )
    return workbook if folded(BASIC) in sheets else None


def _unpack(file: KeptFile, ending: str, db: Database) -> KeptFile | None:
    try:
        with zipfile.ZipFile(file.path) as archive:
            members = [
                member
                for member in archive.infolist()
                if member.filename.lower().endswith(ending) and "__MACOSX" not in member.filename
            ]
            if len(members) > 1:
                raise InputError(f"{file.name} holds several term structures. Unpack it and name one workbook.")
            if not members:
                return None
            check_unpacked_size(file.name, members[0].file_size)
            target = db.scratch_file(".xlsx")
            with archive.open(members[0]) as packed, target.open("wb") as unpacked:
                shutil.copyfileobj(packed, unpacked)
    except UNPACKING_ERRORS:
        raise InputError(f"{file.name} is cut short or damaged. Download it again.") from None
    return KeptFile(file.name, target)


def read_curve(workbook: Workbook, name: str, sheet: str, currency: str, country: str | None) -> PublishedCurve:
    rows = workbook.texts(workbook.sheet_named(sheet), 400)
    at = f'{name}, sheet "{sheet}"'
    top = next((number for number, row in enumerate(rows) if "coupon_freq" in map(folded, row)), 0)
    if top < 2:
        raise InputError(f"{at}: this is not EIOPA's layout. Use the workbook as published.")
    labels = [folded(cell) for cell in rows[top]].index("coupon_freq")
    countries, codes = rows[top - 2], rows[top - 1]
    column = _find_curve(countries, codes, at, currency, country)
    by_label = {folded(row[labels]): (number, row[column]) for number, row in enumerate(rows, start=1)}

    rates: list[float] = []
    while found := by_label.get(str(len(rates) + 1)):
        try:
            rates.append(float(found[1]))
        except ValueError:
            raise InputError(
                f'{at}, row {found[0]}, column "{countries[column]}": {shown(found[1])} is not a rate. '
                "Use the workbook as published."
            ) from None
    if not rates:
        raise InputError(f"{at}: there are no rates by maturity. Use the workbook as published.")
    adjusted = by_label.get("va", (0, ""))[1].strip().lower() not in ("", "n/a")
    code = rules.current_country_code(codes[column].split("_")[0])
    try:
        ufr, alpha, liquid, period = (float(by_label[label][1]) for label in ("ufr", "alpha", "llp", "convergence"))
    except (KeyError, ValueError):
        raise InputError(
            f"{at}: the curve lacks its UFR, alpha, LLP or convergence. Use the workbook as published."
        ) from None
    parameters = (ufr / 100, alpha, int(liquid), int(liquid + period))
    return PublishedCurve(countries[column], code, _date_of(codes[column], at), rates, adjusted, *parameters)


def open_qb(file: KeptFile, db: Database) -> Workbook:
    unpacked = file if is_workbook(file) else zipfile.is_zipfile(file.path) and _unpack(file, "qb_sw.xlsx", db)
    if not unpacked:
        raise InputError(
            f"curve.qb: {file.name} is neither EIOPA's Qb_SW workbook nor its monthly zip. Name one of them."
        )
    return Workbook(unpacked)


def read_qb(workbook: Workbook, sheet: str, curve: PublishedCurve) -> tuple[list[float], list[float]]:
    """The dates and the calibration vector of a curve on one of the sheets of rates."""
    rows = workbook.texts(workbook.sheet_named(sheet.replace("RFR_spot", "SW_Qb")), 2000)
    for top, row in enumerate(rows[:20]):
        if curve.code in (codes := [*map(rules.current_country_code, row)])[1:]:
            column = codes.index(curve.code)
            pairs = [it[column - 1 : column + 1] for it in rows[top + 1 :] if it[column]]
            with suppress(ValueError):
                return [float(day) for day, _ in pairs], [float(weight) for _, weight in pairs]
    raise InputError(f"curve.qb has no vector for {curve.country}. Use the workbook as published.")


def _find_curve(countries: list[str], codes: list[str], at: str, currency: str, country: str | None) -> int:
    wanted = rules.current_country_code(folded(country or rules.curve_country(currency) or ""))
    curves = [column for column, code in enumerate(codes) if "_" in code]
    for column in curves:
        names = (folded(countries[column]), codes[column].split("_")[0])
        if wanted in map(rules.current_country_code, names):
            return column
    published = [countries[column] for column in curves]
    if country:
        raise InputError(
            f'{at}: there is no curve for curve.country = "{country}".{suggestion(country, published)} '
            f"Name one of {some(published, 60)}."
        )
    raise InputError(
        f'{at}: there is no curve for the currency "{currency}". '
        f"Name one with curve.country or curve.currencies.{currency}.country, or give your own rates as curve.path."
    )


def _date_of(code: str, at: str) -> date:
    """A curve's code, such as `EUR_31_12_2025_SWP...`, is the one place that dates the rates themselves."""
    readings = date_readings(" ".join(code.split("_")[1:4]))
    if "dmy" not in readings:
        raise InputError(f"{at}: the curve's code {shown(code)} has no date. Use the workbook as published.")
    return readings["dmy"]
