"""A version as a workbook: a cover, a sheet for each template, the checks and the result tables."""

from itertools import groupby
from pathlib import Path
from typing import Any

import polars as pl
import xlsxwriter

from ..params import rules
from ..qrt.cells import SHARES
from .checks import tally
from .filing import cover, filed_cells, result_tables, taxonomy_of
from .stored import Stored

TITLES = {
    "S.02.01": "Balance sheet: technical provisions and recoverables",
    "S.12.01": "Life and health SLT technical provisions: annuities from non-life claims",
    "S.17.01": "Non-life technical provisions",
    "S.18.01": "Projection of future cash flows, non-life",
    "S.19.01": "Non-life insurance claims",
    "S.28.01": "Minimum capital requirement",
    "S.31.01": "Share of reinsurers",
}
MOST_ROWS = 1_000_000
BOX = {"border": 1, "border_color": "#999999", "valign": "vcenter"}
STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14},
    "subtitle": {"bold": True},
    "remark": {"italic": True, "font_color": "#555555"},
    "heading": {**BOX, "bold": True, "bg_color": "#DDE5EE", "text_wrap": True, "align": "center"},
    "group": {**BOX, "bold": True, "text_wrap": True},
    "label": {**BOX, "text_wrap": True},
    "code": {**BOX, "bg_color": "#EEF2F6", "align": "center"},
    "figure": {**BOX, "num_format": "#,##0"},
    "share": {**BOX, "num_format": "0.00%"},
    "crossed": {**BOX, "bg_color": "#CCCCCC"},
    "amount": {"num_format": "#,##0.00"},
    "ratio": {"num_format": "0.000000"},
}
Cell = dict[str, Any]


def write_workbook(version: Stored, path: Path) -> None:
    options = {"strings_to_formulas": False, "strings_to_urls": False, "default_format_properties": {"font_size": 10}}
    with xlsxwriter.Workbook(path, options) as book:
        writer, cells = _Writer(book, version), filed_cells(version)
        templates = sorted({cell["table"][:10] for cell in cells})
        writer.cover(templates)
        for template in templates:
            writer.template(template, [cell for cell in cells if cell["table"].startswith(template)])
        checks = version.frame("qrt_checks")
        writer.table("Checks", checks.sort(pl.col("status"), maintain_order=True))
        for name, table in result_tables(version):
            if table.height:
                writer.table(name, table)


class _Writer:
    def __init__(self, book: xlsxwriter.Workbook, version: Stored) -> None:
        self._book, self._version, self._cover = book, version, cover(version)
        self._style = {name: book.add_format(style) for name, style in STYLES.items()}
        self._layouts = taxonomy_of(version).layouts

    def _sheet(self, name: str) -> Any:
        sheet = self._book.add_worksheet(name)
        sheet.set_landscape()
        sheet.set_paper(9)
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&RPage &P of &N")
        return sheet

    def cover(self, templates: list[str]) -> None:
        sheet = self._sheet("Cover")
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, 18)
        sheet.set_column(1, 1, 110)
        sheet.write_string(0, 0, "Solvency II technical provisions", self._style["title"])
        rows = [
            *self._cover.items(),
            ("Checks", tally(self._version.frame("qrt_checks"))),
            ("", ""),
            *((it, TITLES[it[:7]]) for it in templates),
            ("", ""),
        ]
        rows += [
            ("Left out", it) for it in self._version.frame("notices", step="qrt")["message"] if it.startswith("S.")
        ]
        for number, (item, value) in enumerate(rows, start=2):
            if item:
                sheet.write_string(number, 0, item, self._style["group"])
                sheet.write_string(number, 1, value, self._style["group" if item == "Status" else "label"])
                sheet.set_row(number, 4 + 13 * (1 + len(value) // 115))

    def template(self, template: str, cells: list[Cell]) -> None:
        sheet = self._sheet(template)
        if template.startswith(("S.02", "S.28")):  # long and narrow
            sheet.set_portrait()
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, 22 if template.startswith("S.19") else 62)
        sheet.set_column(1, 1, 8)
        sheet.set_column(2, 30, 13)
        sheet.freeze_panes(2, 2)
        sheet.write_string(0, 0, f"{template}  {TITLES[template[:7]]}", self._style["title"])
        about = " | ".join(
            self._cover[it] for it in ("Entity", "Valuation date", "Currency", "Status") if self._cover[it]
        )
        sheet.write_string(1, 0, f"{about} | Version {self._cover['Version']}", self._style["remark"])

        def axes(cell: Cell) -> tuple[int, str, str]:
            return cell["sheet"] or 0, cell["basis"] or "", cell["currency"] or ""

        top = 3
        breaks: list[int] = []
        for (line, basis, currency), its_cells in groupby(sorted(cells, key=axes), key=axes):
            by_table: dict[str, list[Cell]] = {}
            for cell in its_cells:
                by_table.setdefault(cell["table"], []).append(cell)
            named = [f"Z0010: line {line}, {rules.lines()[line].name}"] if line else []
            named += [f"Z0020: {basis} year"] * bool(basis) + [f"Z0030: {currency or 'all currencies'}"] * bool(
                line and basis
            )
            for tables in self._side_by_side(template, bool(basis), by_table):
                if basis and top - max(breaks, default=0) > 60:
                    breaks.append(top)
                top = self._block(sheet, top, tables, "; ".join(named), by_table) + 2
        sheet.set_h_pagebreaks(breaks)

    def _side_by_side(self, template: str, paired: bool, by_table: dict[str, list[Cell]]) -> list[list[str]]:
        """A triangle is printed with its side table."""
        tables = [it for it in self._layouts if it.startswith(template)]
        groups = [tables[at : at + 2] for at in range(0, len(tables), 2)] if paired else [[it] for it in tables]
        return [group for group in groups if any(it in by_table for it in group)]

    def _block(self, sheet: Any, top: int, tables: list[str], axes: str, by_table: dict[str, list[Cell]]) -> int:
        layout, style = self._layouts[tables[0]], self._style
        sheet.write_string(top, 0, f"{tables[0]}  {layout['title']}", style["subtitle"])
        sheet.write_string(top + 1, 0, axes, style["remark"])
        top += 1 + bool(axes)
        values = {
            (it["table"], it["row"] or it["reinsurer"], it["column"]): it["value"]
            for table in tables
            for it in by_table.get(table, ())
        }
        columns = [
            (table, code, labels) for table in tables for code, labels in self._layouts[table]["columns"].items()
        ]
        columns = [it for it in columns if any(it[1] in row for row in self._layouts[it[0]]["open"].values())]
        headings = [
            ": ".join([*labels[1:][-2:], labels[0]]) if tables[0].startswith("S.18") else labels[0]
            for _, _, labels in columns
        ]
        sheet.set_row(top, 6 + 13 * (1 + max(map(len, headings)) // 11))
        for at, ((_, code, _), heading) in enumerate(zip(columns, headings, strict=True), start=2):
            sheet.write_string(top, at, heading, style["heading"])
            sheet.write_string(top + 1, at, code, style["code"])
        rows = {code: labels for table in tables for code, labels in self._layouts[table]["rows"].items()}
        if tables[0].startswith("S.02"):
            rows = {code: labels for code, labels in rows.items() if any(code == place[1] for place in values)}
        rows = rows or {reinsurer: [reinsurer] for _, reinsurer, _ in values}
        number = top + 2
        above: list[str] = []
        for code, (label, *parents) in rows.items():
            groups = [it for it in parents if it not in {labels[0] for labels in rows.values()}]
            if groups != above:
                sheet.write_string(number, 0, ": ".join(groups[-2:]), style["subtitle"])
                number += 1
            above = groups
            sheet.write_string(number, 0, label, style["label"])
            sheet.write_string(number, 1, code if layout["rows"] else "", style["code"])
            sheet.set_row(number, 2 + 13 * (1 + len(label) // 66))
            for at, (table, column, _) in enumerate(columns, start=2):
                is_open = column in self._layouts[table]["open"].get(code if layout["rows"] else "", "")
                look = "share" if (table, code) in SHARES else "figure"
                sheet.write(number, at, values.get((table, code, column)), style[look if is_open else "crossed"])
            number += 1
        return number

    def table(self, name: str, table: pl.DataFrame) -> None:
        for start in range(0, max(1, table.height), MOST_ROWS):
            sheet = self._sheet(f"{name} {start // MOST_ROWS + 1}" if start else name)
            part = table.slice(start, MOST_ROWS)
            sheet.freeze_panes(1, 0)
            sheet.repeat_rows(0)
            sheet.autofilter(0, 0, part.height, part.width - 1)
            for at, column in enumerate(part):
                is_figure, values = column.dtype.is_float() or column.dtype.is_decimal(), column.to_list()
                style = (
                    self._style["amount" if max((abs(it or 0) for it in values), default=0) >= 100 else "ratio"]
                    if is_figure
                    else None
                )
                widest = 16 if is_figure else max((len(str(it)) for it in values), default=0)
                sheet.set_column(at, at, min(110, max(widest, len(column.name) + 3) + 1))
                sheet.write_string(0, at, column.name, self._style["heading"])
                write = sheet.write_string if column.dtype == pl.String else sheet.write
                for row, value in enumerate(values, start=1):
                    if value is not None:
                        write(row, at, value, style)
