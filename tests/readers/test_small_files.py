"""The small files take what the claims take: any separator, titles, empty rows, totals, footnotes and workbooks."""

import pytest

from bestimate.errors import InputError
from bestimate.params.curve import CurveFile
from bestimate.params.opening import OpeningFile
from bestimate.params.sources import BookedFile, IndexFile, MortalityFile, QrtHistoryFile
from bestimate.readers.annuities import read_life_table
from bestimate.readers.booked import read_booked
from bestimate.readers.index import read_index
from bestimate.readers.opening import read_opening
from bestimate.readers.qrt_history import read_history
from bestimate.readers.rates import read_rates
from bestimate.readers.source import KeptFile, Source
from bestimate.sql.database import Database
from support import notices, workbook


@pytest.fixture
def read(tmp_path):
    def with_reader(reader, model, content, *arguments, **keys):
        path = tmp_path / "file"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        source = Source("sources.file", model(path="file", **keys), (KeptFile("file", path),), {})
        return reader(source, *arguments, Database(tmp_path))

    return with_reader


@pytest.mark.parametrize(
    "content",
    [
        "age;qx\n108;0,5\n109;0,8\n110;1\n",
        "age,qx\n108,0.5\n\n109,0.8\n110,1\n,\n\n",
        "x\tqx\n108.0\t0.5\n109.0\t0.8\n110+\t1\n",
        "Men, all ages, 2021, by year\nAge,qx\n108,0.5\n109,0.8\n110 and over,1\nSource: census 2021\n",
        workbook({"Notes": [["age"]], "Men": [["Men"], ["age", "qx"], [108, 0.5], [109, 0.8], ["≥110", 1]]}),
    ],
    ids=["semicolons", "empty rows", "110+", "title and footnote", "workbook"],
)
def test_a_life_table_as_it_is_published(read, content):
    first_age, survivors = read(read_life_table, MortalityFile, content)
    assert (first_age, survivors[108:].tolist()) == (108, pytest.approx([1, 0.5, 0.5 * 0.2, 0]))


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("age,qx\n108+,0.5\n109,1\n", "line 2: only the last age"),
        ("age,qx\n100-104,0.5\n105,1\n", "line 2: the age must be one whole year"),
        ("age,qx\n108,0.5\n110+,1\n", "line 3: the ages must be whole years that follow"),
        ("age,qx\n108,0.5\n110 and over,\n", 'line 3, column "qx": the cell is empty'),
        ("age,qx\n108,0.5\n,1\n", 'line 3, column "age": the cell is empty'),
        ("age;px\n108;0,5\n", 'none of the columns lx, qx.\nThe header has "age", "px"'),
    ],
)
def test_a_life_table_that_would_mislead_is_refused(read, content, words):
    with pytest.raises(InputError, match=words):
        read(read_life_table, MortalityFile, content)


BOOKED = "segment,case_reserve,ibnr\nmotor,100.5,20\nfire,50,-5\n"


@pytest.mark.parametrize(
    "content",
    [
        "Accounts 2025\nsegment;case_reserve;ibnr\nmotor;100,5;20\n;;\nfire;50;-5\n\n",
        BOOKED + "Total,150.5,15\n",
        BOOKED + ",150.5,15\n",
        BOOKED.replace("motor", "Summe,150.5,15\nmotor"),
        BOOKED.replace("fire", "Motor total,100.5,20\nfire") + "Fire total,50,-5\nGrand total,150.5,15\n",
        BOOKED + "Total,150.5,15\nSource: ledger,,\nExported on 5 January 2026\n",
        workbook({"Data": [["segment", "case_reserve", "ibnr"], ["motor", 100.5, 20], ["fire", 50, -5], ["* draft"]]}),
    ],
    ids=["semicolons", "total", "unnamed total", "total on top", "subtotals", "footnotes", "workbook"],
)
def test_booked_figures_as_the_accounts_give_them(read, content):
    rows, _, remarks = read(read_booked, BookedFile, content)
    assert rows.select("segment", "case_reserve", "ibnr").rows() == [("motor", 100.5, 20), ("fire", 50, -5)]
    assert "not the sum" not in "".join(remark.message for remark in remarks)


def test_a_total_of_booked_lines_is_checked_in_every_figure(read):
    rows, _, remarks = read(read_booked, BookedFile, "line,case_reserve,ibnr\n4.0,100,20\n7,50,5\nTotal,150,35\n")
    assert rows["line_of_business"].to_list() == ["4", "7"]
    assert "line 4: this total is not the sum" in "".join(remark.message for remark in remarks)


@pytest.mark.parametrize("content", [BOOKED + "Total loss cover,9,9\n", "segment,ibnr\ntotal,9\n"])
def test_a_segment_may_have_total_in_its_name(read, content):
    rows, _, _ = read(read_booked, BookedFile, content)
    assert rows["ibnr"][-1] == 9


def test_a_booked_row_without_a_name_is_no_total_unless_it_adds_up(read):
    with pytest.raises(InputError, match="line 4: it has neither"):
        read(read_booked, BookedFile, BOOKED + ",150.5,99\n")


@pytest.mark.parametrize(
    "content",
    [
        "line,claims_provision,risk_margin\n4.0,100.5,8\n7.0,50,\n",
        "line,claims_provision,risk_margin\n4,100.5,8\n7,50,\n,150.5,8\n",
        "Year end 2024\nline;claims_provision;risk_margin\n4;100,5;8\n7;50;\nTotal;150,5;8\nSource: our report\n",
    ],
    ids=["lines with a point", "unnamed total", "title, total and footnote"],
)
def test_opening_provisions_as_another_tool_gives_them(read, content):
    rows, remarks = read(read_opening, OpeningFile, content, date="2024-12-31")
    assert rows.select("line", "claims_provision", "risk_margin").rows() == [(4, 100.5, 8), (7, 50, 0)]
    assert "not the sum" not in "".join(remark.message for remark in remarks)


def test_an_opening_row_without_a_line_is_no_total_unless_it_adds_up(read):
    with pytest.raises(InputError, match="line 4: it needs the number of a line"):
        read(read_opening, OpeningFile, "line,claims_provision\n4,100\n7,50\n,30\n", date="2024-12-31")


@pytest.mark.parametrize(
    ("reader", "model", "figure", "keys"),
    [(read_opening, OpeningFile, "claims_provision", {"date": "2024-12-31"}), (read_booked, BookedFile, "ibnr", {})],
    ids=["opening", "booked"],
)
def test_a_total_that_adds_up_the_lines_too_is_refused(read, reader, model, figure, keys):
    with pytest.raises(InputError, match="line 4: this row looks like a total, since its line of business and its"):
        read(reader, model, f"line,{figure}\n4,100\n7,50\n11,150\n", **keys)
    assert read(reader, model, f"line,{figure}\n4,100\n7,50\n12,150\n", **keys)[0].height == 3


def test_a_curve_by_tenors(read):
    years = {"6M": 0.5, "0,75": 0.75, "1 year": 1, "1Y6M": 1.5, "24 months": 2, "3 Jahre": 3, "5": 5, "10y": 10}
    content = "maturity;rate\n" + "".join(f"{tenor};2,5%\n" for tenor in years) + "Source: broker, 2025\n"
    rows, _ = read(read_rates, CurveFile, content, "EUR", instruments="zero_bonds")
    assert rows.select("maturity", "rate").rows() == [(maturity, 0.025) for maturity in years.values()]


@pytest.mark.parametrize(
    ("tenor", "words"),
    [("12M", "1 is given twice"), ("6M", "0.5 is not a whole number"), ("1Y1Y", '"1Y1Y" is not a maturity')],
)
def test_a_tenor_that_is_no_further_whole_year_is_refused_among_spot_rates(read, tenor, words):
    with pytest.raises(InputError, match=words):
        read(read_rates, CurveFile, f"maturity,rate\n1Y,0.02\n{tenor},0.02\n", "EUR")


@pytest.mark.parametrize("year", ["2024.0", "2,024", "2.024", "2\u00a0024"])
def test_a_year_that_is_formatted_as_an_amount(read, year):
    levels, _ = read(read_index, IndexFile, f"period;index\n{year};100\n")
    assert levels.start.tolist() == [2024 * 12]
    history, _ = read(read_history, QrtHistoryFile, f"line;origin;year;paid\n4.0;{year};{year};5\nTotal;;;5\n")
    assert history.select("line", "origin", "year", "paid").rows() == [(4, 2024, 2024, 5)]


def test_a_last_period_without_its_figure_is_no_footnote(read):
    with pytest.raises(InputError, match='line 3, column "index": the cell is empty'):
        read(read_index, IndexFile, "period,index\nNov 2025,100\nDecember 2025,\n")


@pytest.mark.parametrize(
    "ledger",
    ["Ledger, 2025\nsegment;paid\nmotor;415,00\n\n", workbook({"Data": [["segment", "paid"], [], ["motor", 415]]})],
    ids=["semicolons", "workbook"],
)
def test_a_ledger_as_the_accounts_give_it(book, ledger):
    assert "Claims agree with 1 figure in ledger" in notices(
        book.write("ledger", ledger).claims(control="ledger").run()
    )


@pytest.mark.parametrize("label", ["#REF!", "#N/A", "n/a", "NaN"])
def test_a_development_period_whose_label_failed_is_not_left_out(book, label):
    book.triangle(f"origin,{label},1,2\n2023,100,150,165\n2024,100,150,\n2025,100,,\n")
    assert f'"{label}" is not written like the other development periods' in book.refusal()
