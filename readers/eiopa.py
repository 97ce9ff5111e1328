"""Reads EIOPA's monthly term structures, as published. Sheets and curves are found by name, since they move."""

import re
import shutil
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from ..errors import InputError, some, suggestion
from ..params import rules
from ..params.keys import date_readings, folded
from ..sql.database import Database
from .source import KeptFile, shown
from .tabular.text_lines import UNPACKING_ERRORS
from .tabular.workbook import Workbook, check_unpacked_size, is_workbook
from .tabular.workbook_xml import ERROR, NOT_CALCULATED

# The sheets of spot rates, without and with the volatility adjustment.
BASIC = "RFR_spot_no_VA"
WITH_ADJUSTMENT = "RFR_spot_with_VA"
# How many rows of a sheet are looked at.
RATE_ROWS = 400
QB_ROWS = 2000
QB_HEADER_ROWS = 20
# How a curve's code starts, as in EUR_31_12_2025_SWP.
CURVE_CODE = re.compile(r"\s*[A-Za-z]{2,3}_\d")
# What stands in a parameter's row for a curve that has no such parameter.
NOT_STATED = ("", "n/a")


@dataclass(frozen=True)
class PublishedCurve:
    """One country's column on a sheet of spot rates. A parameter that the sheet does not state is None."""

    country: str
    code: str  # of the country, such as EUR
    date: date
    rates: list[float]  # for the maturities 1, 2, 3 ... years
    has_adjustment: bool  # whether the sheet states a volatility adjustment
    ufr: float | None  # the ultimate forward rate, as a decimal
    alpha: float | None  # the speed of convergence
    last_liquid_point: int | None  # in years
    convergence_point: int | None  # in years


class _CurveCell(NamedTuple):
    row: int  # as the sheet numbers it
    text: str


def open_publication(file: KeptFile, db: Database) -> Workbook | None:
    """The term structures in a workbook or a monthly zip. None for any other kind of file."""
    if not is_workbook(file):
        unpacked = _unpack(file, "term_structures.xlsx", db)
        if unpacked is None:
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


def has_sheet(workbook: Workbook, sheet: str) -> bool:
    return folded(sheet) in map(folded, workbook.sheets)


def _unpack(file: KeptFile, ending: str, db: Database) -> KeptFile | None:
    """The workbook in a monthly zip whose name has this ending. None if the file is no zip, or has no such workbook."""
    if not zipfile.is_zipfile(file.path):
        return None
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
    """The curve of a country, or else of a currency. `name` is the workbook's name for messages.

    A sheet has a column for each curve. A curve's country and code stand above its parameters, and its rates follow.
    One column to the left of the curves labels each parameter and maturity. The rates need none of the parameters.
    """
    rows = workbook.texts(workbook.sheet_named(sheet), RATE_ROWS)
    where = f'{name}, sheet "{sheet}"'
    code_row, label_column = _find_layout(rows, where)
    countries = rows[code_row - 1]
    codes = rows[code_row]
    column = _find_curve(countries, codes, where, currency, country)
    by_label = {folded(row[label_column]): _CurveCell(number, row[column]) for number, row in enumerate(rows, start=1)}

    rates = _rates_by_maturity(by_label, where, countries[column])
    if "va" in by_label and by_label["va"].text in (ERROR, NOT_CALCULATED):
        raise InputError(
            f'{where}, row {by_label["va"].row}, column "{countries[column]}": the volatility adjustment has no '
            "value. Use the workbook as published."
        )
    has_adjustment = "va" in by_label and by_label["va"].text.strip().lower() not in NOT_STATED

    ufr_in_percent = _parameter(by_label, "UFR", where, countries[column])
    last_liquid_point = _parameter(by_label, "LLP", where, countries[column])
    convergence_period = _parameter(by_label, "Convergence", where, countries[column])
    convergence_point = None
    if last_liquid_point is not None and convergence_period is not None:
        convergence_point = int(last_liquid_point + convergence_period)
    return PublishedCurve(
        country=countries[column],
        code=_country_code(codes[column]),
        date=_date_of(codes[column], where),
        rates=rates,
        has_adjustment=has_adjustment,
        ufr=None if ufr_in_percent is None else ufr_in_percent / 100,
        alpha=_parameter(by_label, "alpha", where, countries[column]),
        last_liquid_point=None if last_liquid_point is None else int(last_liquid_point),
        convergence_point=convergence_point,
    )


def _find_layout(rows: list[list[str]], where: str) -> tuple[int, int]:
    """The row of the curves' codes, and the column of labels.

    The labels start with the coupon frequency. Without that row, they are in the last column before the curves that
    has the maturity 1.
    """
    for code_row, row in enumerate(rows[1:], start=1):
        code_columns = [column for column, cell in enumerate(row) if CURVE_CODE.match(cell)]
        if not code_columns:
            continue
        texts_by_column = [set(map(folded, cells)) for cells in zip(*rows[code_row:], strict=True)]
        for column, texts in enumerate(texts_by_column):
            if "coupon_freq" in texts:
                return code_row, column
        for column in reversed(range(code_columns[0])):
            if "1" in texts_by_column[column]:
                return code_row, column
    raise InputError(f"{where}: this is not EIOPA's layout. Use the workbook as published.")


def _parameter(by_label: Mapping[str, _CurveCell], label: str, where: str, country: str) -> float | None:
    """The number in the row with this label. None if the row is absent, or states nothing for the curve."""
    cell = by_label.get(folded(label))
    if cell is None or cell.text.strip().lower() in NOT_STATED:
        return None
    try:
        return float(cell.text)
    except ValueError:
        raise InputError(
            f'{where}, row {cell.row}, column "{country}": {shown(cell.text)} is not a number for {label}. '
            "Use the workbook as published."
        ) from None


def _rates_by_maturity(by_label: Mapping[str, _CurveCell], where: str, country: str) -> list[float]:
    """The rates in the rows labelled 1, 2, 3 and so on."""
    rates = []
    maturity = 1
    while str(maturity) in by_label:
        cell = by_label[str(maturity)]
        try:
            rates.append(float(cell.text))
        except ValueError:
            raise InputError(
                f'{where}, row {cell.row}, column "{country}": {shown(cell.text)} is not a rate. '
                "Use the workbook as published."
            ) from None
        maturity += 1
    if not rates:
        raise InputError(f"{where}: there are no rates by maturity. Use the workbook as published.")
    return rates


def open_qb(file: KeptFile, db: Database) -> Workbook:
    """The Smith-Wilson calibration vectors, Qb, in a workbook or a monthly zip."""
    unpacked = file if is_workbook(file) else _unpack(file, "qb_sw.xlsx", db)
    if unpacked is None:
        raise InputError(
            f"curve.qb: {file.name} is neither EIOPA's Qb_SW workbook nor its monthly zip. Name one of them."
        )
    return Workbook(unpacked)


def read_qb(workbook: Workbook, sheet: str, curve: PublishedCurve) -> tuple[list[float], list[float]]:
    """The payment dates, in years, and the calibration vector of a curve. `sheet` is the curve's sheet of rates.

    The vector stands below the country's code, and the dates stand in the column to its left.
    """
    rows = workbook.texts(workbook.sheet_named(sheet.replace("RFR_spot", "SW_Qb")), QB_ROWS)
    for header_row, header in enumerate(rows[:QB_HEADER_ROWS]):
        codes = [rules.current_country_code(cell) for cell in header]
        if curve.code not in codes[1:]:
            continue
        vector_column = codes.index(curve.code, 1)
        filled_rows = [row for row in rows[header_row + 1 :] if row[vector_column]]
        try:
            payment_dates = [float(row[vector_column - 1]) for row in filled_rows]
            vector = [float(row[vector_column]) for row in filled_rows]
        except ValueError:
            continue  # there is text below this row, so it is not the header
        return payment_dates, vector
    raise InputError(f"curve.qb has no vector for {curve.country}. Use the workbook as published.")


def _country_code(curve_code: str) -> str:
    """A curve's code, such as `EUR_31_12_2025_SWP...`, starts with the code of its country."""
    return rules.current_country_code(curve_code.split("_")[0])


def _find_curve(countries: list[str], codes: list[str], where: str, currency: str, country: str | None) -> int:
    """The column of the country's curve. Without a country, the currency decides."""
    wanted = rules.current_country_code(folded(country or rules.curve_country(currency) or ""))
    curves = [column for column, code in enumerate(codes) if "_" in code]
    for column in curves:
        by_name = rules.current_country_code(folded(countries[column]))
        by_code = _country_code(codes[column])
        if wanted in (by_name, by_code):
            return column
    published = [countries[column] for column in curves]
    if country:
        raise InputError(
            f'{where}: there is no curve for curve.country = "{country}".{suggestion(country, published)} '
            f"Name one of {some(published, 60)}."
        )
    raise InputError(
        f'{where}: there is no curve for the currency "{currency}". '
        f"Name one with curve.country or curve.currencies.{currency}.country, or give your own rates as curve.path."
    )


def _date_of(code: str, where: str) -> date:
    """A curve's code, such as `EUR_31_12_2025_SWP...`, is the one place that dates the rates themselves."""
    day_month_year = code.split("_")[1:4]
    readings = date_readings(" ".join(day_month_year))
    if "dmy" not in readings:
        raise InputError(f"{where}: the curve's code {shown(code)} has no date. Use the workbook as published.")
    return readings["dmy"]
