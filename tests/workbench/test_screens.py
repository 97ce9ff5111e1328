"""Each screen, worked in Chromium. The figures are worked by hand, or are those of a separate run."""

import io
import re
import shutil

import openpyxl
import pytest
from playwright.sync_api import expect

import bestimate
from browsing import LAPTOP, chromium, needs_chromium, workbench
from support import Book, F, cli, steady_claims, wide

pytestmark = [needs_chromium, pytest.mark.slow]

SETTINGS = """\
# The year end
[valuation]
date = 2025-12-31
currency = "EUR"

[sources]
premiums = "premiums.csv"

[segments.motor]
line = 4  # motor liability
paid_triangle = "paid.csv"

# A flat curve will do.
[curve]
flat = 0.02
"""
INCURRED = "150 170 175 177 177 / 160 190 198 200 / 170 195 200 / 190 230 / 200"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def motor(book):
    """The paid triangle F: 100 150 170 175 176 / 110 176 190 198 / 120 168 195 / 130 208 / 140."""
    return book.triangle(F).premiums(200, 220, 240, 260, 300).write("valuation.toml", SETTINGS)


@pytest.fixture(scope="module")
def valued_demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    result = cli("demo", folder, "--direct")
    assert result.err.endswith(f"bestimate workbench {folder}\n")
    return folder


@pytest.fixture
def demo(valued_demo, tmp_path):
    return shutil.copytree(valued_demo, tmp_path / "demo")


def expect_as_a_run_gives(tab, segment="motor"):
    """The run is made in a copy that has only the opening version, so that it reuses no step of the workbench."""
    folder = tab.file.parent
    copy = folder.with_name("separate")
    shutil.rmtree(copy, ignore_errors=True)
    shutil.copytree(folder, copy, ignore=shutil.ignore_patterns("steps", "scratch"))
    version = bestimate.run(copy, direct=True)
    reserve = version.table("ultimates").filter(segment=segment)["reserve"].sum()
    provisions = version.table("technical_provisions")["technical_provisions"].sum()
    for name, amount in (("reserve", reserve), ("provisions", provisions)):
        expect(tab.headline(name)).to_have_text(f"{amount:,.0f}" if amount >= 1000 else f"{amount:.2f}")
    return version


def test_ratios_origins_and_diagonals_are_struck_out_with_one_reason_and_brought_back(browser, motor):
    with workbench(browser, motor.folder) as tab:
        tab.screen("Factors")
        selected = tab.cell("factors", "selected", 0)
        expect(selected).to_have_text("1.526")  # 702 / 460
        tab.cell("factors", 2023, 0).click()
        expect(tab.cell("factors", 2023, 0)).to_have_class(re.compile("waiting"))
        assert tab.file.read_text() == SETTINGS
        tab.give_reason("A strike")
        expect(selected).to_have_text("1.571")  # 534 / 340
        expect(tab.cell("factors", 2023, 0)).to_have_class(re.compile("struck"))
        line = 'exclude = [{ origin = 2023, development = 0, measure = "paid", reason = "A strike" }]\n'
        assert tab.file.read_text() == SETTINGS.replace('"paid.csv"\n', f'"paid.csv"\n{line}')

        # The focus is back on the cell, and the next edits take the same reason.
        tab.page.keyboard.press("ArrowUp")
        tab.page.keyboard.press("o")
        expect(selected).to_have_text("1.557")  # 358 / 230
        tab.cell("factors", 2021, 1).click(modifiers=["Shift"])
        expect(tab.cell("factors", "selected", 1)).to_have_text("1.161")  # 195 / 168
        assert tab.keys()["exclude"][1:] == [
            {"origin": 2022, "measure": "paid", "reason": "A strike"},
            {"calendar": 2023, "measure": "paid", "reason": "A strike"},
        ]
        expect_as_a_run_gives(tab)

        tab.cell("factors", 2021, 1).click()
        expect(tab.refusal).to_contain_text("left out with its whole diagonal")
        tab.page.keyboard.press("d")
        expect(tab.grid("factors").locator(".struck")).to_have_count(4)
        for row, column, still_struck in ((2022, "origin", 1), (2023, 0, 0)):
            tab.cell("factors", row, column).click()
            expect(tab.grid("factors").locator(".struck")).to_have_count(still_struck)
        assert tab.file.read_text() == SETTINGS

        tab.page.keyboard.press("a")
        expect(tab.cell("factors", 2023, 1)).to_have_text("168.00")


def test_averages_are_chosen_by_column_and_factors_are_typed_and_pasted(browser, motor):
    with workbench(browser, motor.folder) as tab:
        tab.screen("Factors")
        tab.cell("factors", "volume_last_3", 0).click()
        expect(tab.cell("factors", "selected", 0)).to_have_text("1.533")  # 552 / 360
        tab.page.keyboard.press("Alt+r")
        tab.give_reason("Faster settlement")
        tab.cell("factors", "median", 1).click()
        expect(tab.cell("factors", "selected", 1)).to_have_text("1.133")  # 170 / 150
        assert tab.keys()["last"] == {"paid": [3, "all"]}
        assert tab.keys()["average"] == {"paid": ["volume", "median", "volume"]}
        assert tab.keys()["reason"] == {"last": "Faster settlement", "average": "Faster settlement"}

        # The reason for the averages must not pass for that of another kind of judgement.
        tab.paste(tab.cell("factors", "by_hand", 2), "1,04\t1.01\r\n")
        tab.give_reason("From the market")
        expect(tab.cell("factors", "to_ultimate", 2)).to_have_text("1.050")
        tab.type(tab.cell("factors", "by_hand", 3), "1.02")
        expect(tab.cell("factors", "to_ultimate", 2)).to_have_text("1.061")
        assert tab.keys()["factors"] == [
            {"development": 2, "factor": 1.04, "reason": "From the market"},
            {"development": 3, "factor": 1.02, "reason": "From the market"},
        ]
        expect_as_a_run_gives(tab)

        tab.cell("factors", "by_hand", 3).click()
        tab.page.keyboard.press("Delete")
        expect(tab.cell("factors", "selected", 3)).to_have_text("1.006")  # 176 / 175
        tab.cell("factors", "volume", 2).click()
        tab.cell("factors", "volume", "origin").click()
        tab.expect_saved('Select "Volume" for every column')
        assert tab.file.read_text() == SETTINGS


def test_a_tail_is_chosen_by_the_reserve_that_it_gives(browser, motor):
    with workbench(browser, motor.folder) as tab:
        tab.screen("Tail")
        expect(tab.chart("tails")).to_contain_text("Weibull")
        tab.choose("Fit the curves from", "1–2")
        expect(tab.page.locator(".stale")).to_have_count(0)
        tab.cell("tails", "exponential", "method").click()
        expect(tab.cell("tails", "exponential", "method")).to_have_class(re.compile("chosen"))
        assert tab.keys()["tail"] == {"method": "exponential", "from_development": 1}
        version = expect_as_a_run_gives(tab)
        fit = version.table("tail_fits").row(0, named=True)
        expect(tab.cell("tails", "exponential", "tail")).to_have_text(f"{fit['tail']:.4f}")
        expect(tab.cell("tails", "exponential", "r_squared")).to_have_text(f"{fit['r_squared']:.3f}")

        promised = tab.cell("tails", "power", "reserve").inner_text()
        tab.cell("tails", "power", "method").click()
        expect(tab.headline("reserve")).to_have_text(promised)

        tab.reason.fill("Annuities run on")
        tab.type(tab.cell("tails", "own", "tail"), "1.05")
        tab.expect_saved("Take a tail of 1.05")
        assert (tab.keys()["tail"], tab.keys()["reason"]) == (1.05, {"tail": "Annuities run on"})
        expect(tab.grid("judgements")).to_contain_text("Annuities run on")
        tab.cell("tails", "none", "method").click()
        tab.expect_saved("Take no tail")
        assert tab.file.read_text() == SETTINGS


def test_methods_weights_priors_and_overrides_select_the_ultimates(browser, motor):
    motor.write("incurred.csv", wide(INCURRED))
    motor.edit("valuation.toml", "line = 4", 'incurred_triangle = "incurred.csv"\nline = 4')
    with workbench(browser, motor.folder) as tab:
        tab.screen("Ultimates")
        tab.type(tab.cell("ultimates", "total", "prior"), "80")
        expect(tab.cell("ultimates", 2025, "prior")).to_have_text("80.0%")
        tab.paste(tab.cell("ultimates", 2024, "prior"), "85%\n90%\n")
        expect(tab.cell("ultimates", 2025, "prior")).to_have_text("90.0%")
        tab.cell("ultimates", 2025, "bornhuetter_ferguson paid").click()
        developed = 1 / (702 / 460 * 555 / 494 * 373 / 360 * 176 / 175)
        expect(tab.cell("ultimates", 2025, "reserve")).to_have_text(f"{300 * 0.9 * (1 - developed):.2f}")
        tab.type(tab.cell("ultimates", 2025, "weight chain_ladder incurred"), "30")
        expect(tab.cell("ultimates", 2025, "weight bornhuetter_ferguson paid")).to_have_text("70.0%")
        tab.reason.fill("Too young for the paid chain ladder")
        tab.reason.press("Enter")
        expect(tab.grid("judgements")).to_contain_text("Too young")
        tab.type(tab.cell("ultimates", 2022, "own ultimate"), "250")
        tab.give_reason("One large claim")
        expect(tab.cell("ultimates", 2022, "reserve")).to_have_text("52.00")

        keys = tab.keys()
        assert keys["prior_loss_ratio"] == {"2021": 0.8, "2022": 0.8, "2023": 0.8, "2024": 0.85, "2025": 0.9}
        weights = {"bornhuetter_ferguson": 0.7, "incurred_chain_ladder": 0.3}
        assert keys["selection"] == [
            {"origins": [2025], "weights": weights, "reason": "Too young for the paid chain ladder"}
        ]
        assert keys["overrides"] == [{"origin": 2022, "ultimate": 250, "reason": "One large claim"}]
        tab.choose("The segment's method", "Cape Cod")
        tab.expect_saved("Make the segment's method Cape Cod")
        version = expect_as_a_run_gives(tab)
        for row in version.table("ultimates").to_dicts():
            expect(tab.cell("ultimates", row["origin"], "ultimate")).to_have_text(f"{row['ultimate']:.2f}")
            expect(tab.cell("ultimates", row["origin"], "loss_ratio")).to_have_text(f"{row['loss_ratio']:.1%}")
        expect(tab.chart("methods")).to_contain_text("Cape Cod, paid")


def test_a_reason_that_comes_after_several_edits_changes_no_figure_and_no_other_tab_s_edit(browser, motor):
    motor.edit("valuation.toml", "line = 4", "prior_loss_ratio = 0.9\nline = 4")
    with workbench(browser, motor.folder) as tab:
        tab.screen("Ultimates")
        for method, weight in (("bornhuetter_ferguson", 50), ("cape_cod", 80), ("bornhuetter_ferguson", 10)):
            tab.type(tab.cell("ultimates", 2025, f"weight {method} paid"), str(weight))
            expect(tab.cell("ultimates", 2025, f"weight {method} paid")).to_have_text(f"{weight}.0%")
        tab.page.keyboard.press("Alt+r")
        tab.give_reason("Young")
        tab.expect_saved("the reason")
        weights = {"bornhuetter_ferguson": 0.1, "cape_cod": 0.8, "chain_ladder": 0.1}
        assert tab.keys()["selection"] == [{"origins": [2025], "weights": weights, "reason": "Young"}]

        # Delete on an empty cell does nothing, and on a weight it clears only that one.
        tab.type(tab.cell("ultimates", 2025, "prior"), "95")
        expect(tab.cell("ultimates", "total", "prior")).to_be_empty()
        for row, column in (("total", "prior"), (2025, "weight bornhuetter_ferguson paid")):
            tab.cell("ultimates", row, column).click()
            tab.page.keyboard.press("Delete")
        expect(tab.cell("ultimates", 2025, "weight chain_ladder paid")).to_have_text("20.0%")
        assert (tab.keys()["selection"][0]["reason"], tab.keys()["prior_loss_ratio"]["2025"]) == ("Young", 0.95)

        other = tab.another()
        for each in (tab, other):
            each.screen("Tail")
        for curve in ("exponential", "weibull"):
            tab.cell("tails", curve, "method").click()
            tab.expect_saved(f"Take the tail {curve.capitalize()}")
        other.type(other.cell("tails", "own", "tail"), "1.2")
        other.expect_saved("Take a tail of 1.2")
        tab.reason.fill("The best fit")
        tab.reason.press("Enter")
        expect(tab.status).to_contain_text("The reason is not saved")
        assert (tab.keys()["tail"], tab.keys().get("reason")) == (1.2, None)


def test_the_page_says_where_a_click_has_no_effect_and_keeps_a_reason_to_its_own_edit(browser, motor):
    pattern = "pattern = { cumulative = [0.5, 0.8, 1], from_origin = 2025 }"
    motor.edit("valuation.toml", "line = 4", f"{pattern}\nfitted_factors = [{{ from_development = 2 }}]\nline = 4")
    with workbench(browser, motor.folder) as tab:
        tab.screen("Factors")
        expect(tab.page.get_by_text("From 2025 on, the origins follow the key pattern")).to_be_visible()
        tab.cell("factors", "median", 0).click()
        tab.expect_saved('Select "Median"')
        tab.screen("Tail")
        expect(tab.chart("tails")).to_contain_text("Before smoothing")
        tab.reason.fill("One outlier")
        tab.reason.press("Enter")
        expect(tab.status).to_have_text("The next edit takes this reason.")
        assert "reason" not in tab.file.read_text()
        tab.button("Give it to the last edit").click()
        tab.expect_saved("the reason")
        assert tab.keys()["reason"] == {"average": "One outlier"}
        expect(tab.grid("judgements")).to_contain_text("One outlier")

        tab.cell("tails", "none", "method").click()
        expect(tab.status).to_contain_text("The reserve is unchanged.")


def test_a_part_has_its_own_factors_and_its_own_claims(browser, book):
    rows = ["claim_id,segment,accident_date,transaction_date,paid,payment_type"]
    for year, payments in ((2023, [100, 50, 15]), (2024, [100, 60]), (2025, [100])):
        for delay, paid in enumerate(payments):
            dates = f"motor,{year}-03-01,{year + delay}-06-01"
            rows += [f"<b>{year}</b>,{dates},{paid},indemnity", f"<b>{year}</b>,{dates},{year - 2013},expense"]
    book.claims("\n".join(rows)).run(valuation__date="2024-12-31")
    book.motor(allocated_expenses=True).set(valuation={"opening_version": 1})
    with workbench(browser, book.folder) as tab:
        tab.screen("Factors")
        expect(tab.page.get_by_text("Last time, other parts were reserved apart")).to_be_visible()
        tab.choose("Triangle", "Paid allocated expenses")
        expect(tab.cell("factors", 2023, 1)).to_have_text("1.500")
        tab.cell("factors", 2024, 0).click(button="right")
        expect(tab.page.get_by_role("dialog")).to_contain_text("1 row, with amounts in EUR. In all: paid 11.00.")
        expect(tab.cell("claims", 0, "claim_id")).to_have_text("<b>2024</b>")
        expect(tab.cell("claims", 0, "line")).to_have_text("11")
        tab.button("Close").click()
        tab.type(tab.cell("factors", "by_hand", 0), "3")
        tab.give_reason("<img src=x> Lawyers")
        expect(tab.cell("factors", "to_ultimate", 0)).to_have_text("4.500")
        factor = {"development": 0, "factor": 3.0, "reason": "<img src=x> Lawyers"}
        assert tab.keys()["allocated_expenses"] == {"factors": [factor]}
        expect_as_a_run_gives(tab)
        tab.screen("Ultimates")
        expect(tab.grid("judgements")).to_contain_text("<img src=x> Lawyers")


def test_the_overview_ranks_the_segments_and_accepts_a_notice(browser, demo):
    before = (demo / "valuation.toml").read_text()
    with workbench(browser, demo) as tab:
        opening = bestimate.open_version(demo / "store", 1).table("technical_provisions")["technical_provisions"].sum()
        expect(tab.cell("provisions", "total", "earlier1")).to_have_text(f"{opening:,.0f}")
        expect(tab.grid("segments").locator('[row-index="0"]')).to_have_attribute("row-id", "accident")
        tab.cell("notices", "backtest_bias accident 0", "action").click()
        tab.give_reason("The book has shrunk")
        expect(tab.page.get_by_text("Notices: 4 to decide")).to_be_visible()
        entry = '\n[[accepted]]\ncode = "backtest_bias"\nsegment = "accident"\nreason = "The book has shrunk"\n'
        assert tab.file.read_text() == before.replace("\n# All below", f"{entry}\n# All below")

        tab.button("Accepted").click()
        tab.cell("notices", "backtest_bias accident 0", "action").click()
        expect(tab.page.get_by_text("Notices: 5 to decide")).to_be_visible()
        assert tab.file.read_text() == before

        tab.cell("segments", "household", "segment").click()
        tab.cell("factors", "opening", 0).click()
        tab.give_reason("Nothing new")
        tab.expect_saved("Set the factor 0–1")
        factors = bestimate.open_version(demo / "store", 1).table("development_factors")
        last_time = factors.filter(segment="household", measure="paid", development=0)["factor"].item()
        assert tab.keys("household")["factors"][0]["factor"] == pytest.approx(last_time, abs=1e-6)
        expect_as_a_run_gives(tab, "household")


def test_the_diagnostics_are_charted_and_a_cell_opens_its_claims(browser, demo):
    with workbench(browser, demo) as tab:
        tab.page.get_by_role("tab", name="Overview").wait_for()
        expect(tab.headline("reserve")).not_to_have_text("…")
        tab.page.keyboard.press("Alt+5")
        for chart in ("actual", "actual_incurred", "run_off", "residuals", "paid_over_incurred", "share_closed"):
            expect(tab.chart(chart)).to_contain_text("20")

        lines = (demo / "claims.csv").read_text().splitlines()
        increment = tab.cell("triangle", 2023, 1).inner_text()
        tab.cell("triangle", 2023, 1).click()
        total = re.search(r"paid ([\d,.]+)\d", tab.page.get_by_text("In all:").inner_text())[0]
        assert f"{float(total.removeprefix('paid ').replace(',', '')):,.0f}" == increment
        sizes = []
        for row in range(3):
            claim, paid, case, file, line = (
                tab.cell("claims", row, name).inner_text()
                for name in ("claim_id", "paid", "case_change", "file", "line")
            )
            assert (file, claim in lines[int(line) - 1]) == ("claims.csv", True)
            paid, case = (float(text.replace(",", "").replace("−", "-").replace("–", "0")) for text in (paid, case))
            sizes.append(max(abs(paid), abs(paid + case)))
        assert sizes == sorted(sizes, reverse=True)


def test_changes_are_undone_published_compared_signed_and_downloaded(browser, book):
    book.claims().run()
    before = (book.folder / "valuation.toml").read_text()
    with workbench(browser, book.folder) as tab:
        tab.screen("Tail")
        tab.type(tab.cell("tails", "own", "tail"), "1.1")
        tab.screen("Changes")
        expect(tab.cell("changes-settings", "segments.motor.tail", "after")).to_have_text("1.1")
        expect(tab.cell("changes-segments", "motor", "change")).to_have_text(
            "+49.50"
        )  # a tenth of three ultimates of 165
        tab.page.keyboard.press("Control+z")
        expect(tab.page.get_by_text("No setting and no source differs.")).to_be_visible()
        assert tab.file.read_text() == before
        tab.button("Redo").click()
        expect(tab.cell("changes-lines", "total", "claims_provision")).to_have_text("+49.50")
        tab.button("Split the change by cause").click()
        expect(tab.grid("changes-causes")).to_contain_text("+49.50")

        tab.button("Publish").click()
        expect(tab.refusal).to_contain_text("Type a message first")
        tab.page.get_by_label("Message").fill("A <i>tail</i>")
        tab.button("Publish").click()
        expect(tab.page.get_by_role("progressbar")).to_be_visible()
        expect(tab.cell("versions", 2, "message")).to_have_text("A <i>tail</i>")
        expect(tab.page.locator('[data-headline="provisions"]')).to_contain_text("as in version 2")
        assert (book.cli("run").status, len(book.cli("versions", "--format", "json").rows())) == (0, 2)

        tab.button("Compare").click()
        expect(tab.cell("versions-segments", "motor", "after")).to_have_text("129.50")
        tab.page.get_by_label("Signed by").fill("Actuarial function")
        tab.button("Sign off").click()
        expect(tab.cell("versions", 2, "signed")).to_have_text("Actuarial function")
        assert book.cli("versions", "--format", "json").rows()[1]["booked"]

        files = {}
        for name in ("report", "templates", "workings"):
            with tab.page.expect_download() as download:
                tab.cell("versions", 2, name).click()
            files[download.value.suggested_filename] = download.value.path().read_bytes()
        assert b"Actuarial function" in files["report-2.html"]
        assert "S.17.01" in " ".join(openpyxl.load_workbook(io.BytesIO(files["templates-2.xlsx"])).sheetnames)
        assert "1 motor paid" in openpyxl.load_workbook(io.BytesIO(files["workings-2.xlsx"])).sheetnames


def test_forty_quarters_keep_their_labels_and_selected_factors_in_a_laptop_s_window(browser, tmp_path):
    book = Book(tmp_path / "book").claims(steady_claims().write_csv()).motor(grain="quarter", origins=40)
    with workbench(browser, book.folder) as tab:
        tab.screen("Factors")
        tab.cell("factors", "2016Q1", 0).click(button="right")
        tab.button("Close").click()
        expect(tab.page.get_by_role("dialog")).to_have_count(0)
        for _ in range(38):
            tab.page.keyboard.press("ArrowRight")
        for row, column in (("2016Q1", 38), ("2016Q1", "origin"), ("selected", 38), ("to_ultimate", 38)):
            expect(tab.cell("factors", row, column)).to_be_in_viewport(ratio=0.9)
        assert tab.page.evaluate("document.documentElement.scrollHeight") == LAPTOP["height"]
        is_cut = "cells => cells.filter(cell => cell.scrollWidth > cell.clientWidth).length"
        assert tab.grid("factors").locator(".ag-cell").evaluate_all(is_cut) == 0
