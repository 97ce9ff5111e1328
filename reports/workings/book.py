"""Puts the workings together: a summary, the curve, each segment's sheets, and the risk margin."""

import io

import xlsxwriter

from ...params.load import validate
from ...store.versions import heading
from ..filing import cover
from ..stored import Stored
from .cash_flows import cash_flow_sheet
from .curve import CurveSheet, curve_sheet
from .factors import factor_sheet
from .reserves import live_factors, reserve_sheet
from .risk_margin import risk_margin_sheet
from .segment import WorkedSegment
from .sheet import DIFFERENCE, WHOLE, Book, Cells, Figure, Formula, Result, Sheet

LEGEND = {
    "given": "Data or an assumption",
    "switch": "A switch for an exclusion",
    "marked": "A marked input, which no change here moves",
    "stored": "A stored figure, to check against",
}


def workings(version: Stored, only_segment: str | None = None) -> bytes:
    """The workbook. That of one segment has no risk margin, which is of the whole book."""
    settings = validate(version.manifest["settings"])
    names = [version.segment_named(only_segment)] if only_segment is not None else list(settings.segments)
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        book = Book(workbook)
        summary = Sheet(book, "Summary", f"The workings of {heading(version.manifest)}")
        curve = curve_sheet(book, version)
        results = [curve.result]
        for number, name in enumerate(names, start=1):
            results += _segment_sheets(book, WorkedSegment(version, settings, name, number), curve)
        if only_segment is None:
            results.append(risk_margin_sheet(book, version, settings, curve.basic))
        _fill_summary(summary, version, results)
    return content.getvalue()


def _segment_sheets(book: Book, segment: WorkedSegment, curve: CurveSheet) -> list[Result]:
    sheets = {measure: factor_sheet(book, segment, measure) for measure in ("paid", "incurred")}
    factors = {measure: sheet for measure, sheet in sheets.items() if sheet}
    results = [sheet.result for sheet in factors.values()]

    reserves = None
    if not segment.ultimates.is_empty():
        reserves = reserve_sheet(book, segment, factors)
        results.append(reserves.result)
    discounting = curve.by_currency[segment.version.currency(segment.name)]
    live = live_factors(segment, factors)
    return [*results, cash_flow_sheet(book, segment, discounting, reserves, live.get("paid"))]


def _fill_summary(sheet: Sheet, version: Stored, results: list[Result]) -> None:
    sheet.remark(cover(version)["Status"])
    sheet.remark("The formulas are worked out when the file is opened for editing. Until then their cells are empty.")
    sheet.heading("What the colours mean")
    for look, meaning in LEGEND.items():
        sheet.figure(meaning, Figure(1, look), WHOLE)
    sheet.figure("A formula", Formula("1"), WHOLE)

    sheet.heading("Each sheet's result")
    sheet.headings("Sheet and figure", ["In the sheet", "Stored", "Difference", "Marked inputs"])
    differences = []
    for result in results:
        figures = [result.figure.link, result.as_stored.link, result.difference.link]
        line = sheet.next_line(len(figures) + 1)
        sheet.line(f"{result.sheet.name}: {result.label.lower()}", figures, result.form)
        sheet.put(line[-1], Figure(result.sheet.marked_inputs, "stored"), WHOLE)
        differences.append(line[-2])
    span = Cells(differences)
    sheet.heading("The largest of those differences, without its sign")
    sheet.figure(DIFFERENCE, Formula(f"MAX(MAX({span}),-MIN({span}))"), look="result")
