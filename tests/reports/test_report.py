import hashlib
import shutil

import pytest
from playwright.sync_api import sync_playwright

import bestimate
from support import B_CLAIMS, cli, full_book

NAME = "<script>console.error('run')</script> $a^$ & co"


@pytest.fixture(scope="module")
def valued(tmp_path_factory):
    book = full_book(tmp_path_factory.mktemp("report")).set(valuation={"entity": NAME})
    book.motor(exclude=[{"origin": 2023, "development": 0, "reason": NAME}]).run(valuation__date="2025-12-31")
    book.claims(B_CLAIMS + "motor,2026-05-17,2026-12-29,100000\n").set(
        valuation={"date": "2026-12-31", "opening_version": 1}
    )
    book.set(scenarios=[{"name": NAME, "set": {"curve.shift": 0.01}}]).run()
    assert book.cli("report", book.folder / "report.html").status == 0
    return book


@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_in_a_browser_it_asks_for_nothing_and_shows_the_stored_totals(valued):
    address = (valued.folder / "report.html").as_uri()
    seen = []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        for event in ("console", "pageerror", "request"):
            page.on(event, lambda detail: seen.append(getattr(detail, "url", detail)))
        page.goto(address)
        shown = page.inner_text("body")
        struck = page.locator("td.excluded").all_inner_texts()
        assert page.locator("script").count() == 0
        assert page.locator("svg").count() >= 6
    assert seen == [address]
    assert (shown.count(NAME), struck) == (4, ["1.500"])
    figures = bestimate.open_version(valued.store).table("technical_provisions").row(0, named=True)
    for name in ("best_estimate", "risk_margin", "technical_provisions", "net_technical_provisions"):
        assert f"{figures[name]:,.0f}" in shown


def test_a_section_without_data_is_left_out(valued, tmp_path):
    assert cli("report", tmp_path / "first.html", "--store", valued.store, "--version", 1).status == 0
    first = (tmp_path / "first.html").read_text()
    second = (valued.folder / "report.html").read_text()
    assert "Sensitivities</h3>" not in first
    assert "Sensitivities</h3>" in second
    assert "Bridge from the accounts" not in second
    assert "is a source of the valuation" in valued.cli("report", valued.folder / "claims.csv").err


def test_a_notebook_shows_the_summary_and_the_charts(valued):
    version = bestimate.open_version(valued.store)
    assert "4 Motor vehicle liability" in version._repr_html_()
    assert "<script" not in version._repr_html_()
    assert "Opening" in version.chart("movement")._repr_svg_()
    assert version.chart("development").axes[0].get_ylabel() == "Paid, % of ultimate"
    with pytest.raises(bestimate.InputError, match="no data"):
        version.chart("bridge")


def test_it_gives_each_source_s_sha_256_and_a_shared_notice_once(book):
    claims = B_CLAIMS + B_CLAIMS.partition("\n")[2].replace("motor", "home")
    book.claims(claims).set(segments={"home": {"line": 7}}).run()
    assert book.cli("report", book.folder / "report.html").status == 0
    page = (book.folder / "report.html").read_text()
    assert hashlib.sha256(claims.encode()).hexdigest() in page
    assert page.count("claims_expense_ratio is nil") == page.count("home, motor: claims_expense_ratio is nil") == 1


def test_it_has_the_walk_of_each_line(book):
    """A year earlier each reserve is 50, and now it is 80. The segment home has twice the amounts of motor."""
    doubled = B_CLAIMS.partition("\n")[2].replace("motor", "home") * 2
    book.claims(B_CLAIMS + doubled).set(segments={"home": {"line": 7}}, valuation={"date": "2024-12-31"}).run()
    version = book.set(valuation={"date": "2025-12-31", "opening_version": 1}).run()
    page = version.report(book.folder / "report.html").read_text(encoding="utf-8")
    walk = page.partition("The gross walk of each line")[2].partition("</table>")[0]
    assert "4 Motor vehicle liability" in walk
    assert 'Opening</td><td class="figure">50.00</td><td class="figure">100.00</td>' in walk
    assert 'Closing</td><td class="figure">80.00</td><td class="figure">160.00</td>' in walk
