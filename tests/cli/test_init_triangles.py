"""`bestimate init --triangles`, as a new user runs it."""

import tomllib

import pytest

import bestimate
from support import CLAIMS_HEADER, cli, workbook

PAID = [[2023, 100, 150, 165], [2024, 100, 150], [2025, 100]]
OUTSTANDING = [[2023, 100, 30, 15], [2024, 100, 30], [2025, 100]]


def block(title, rows, labels=(12, 24, 36)):
    return [[None, title], [None, "Accident year", *labels], *([None, *row] for row in rows), []]


def init(tmp_path, content, name="triangles.xlsx"):
    (tmp_path / name).write_bytes(content)
    result = cli("init", tmp_path / "close", "--triangles", tmp_path / name)
    assert result.status == 0, result.err
    return result.err, tomllib.loads((tmp_path / "close/valuation.toml").read_text(encoding="utf-8"))


def test_stacked_triangles_give_provisions_after_one_edit(tmp_path):
    factors = block("Age-to-age factors", [[2023, 1.5, 1.1], [2024, 1.5]], ("12-24", "24-36"))
    rows = [
        ["Example Mutual - Motor liability"],
        [],
        *block("Paid", PAID),
        *block("Outstanding", OUTSTANDING),
        *factors,
    ]
    said, _ = init(tmp_path, workbook({"Notes": [["By the reserving team"]], "Data": rows}))
    assert 'range = "B4:E7") is the paid_triangle of motor_liability' in said
    assert "3 yearly origins, 2023 to 2025, at ages of 12 to 36 months" in said
    assert "Latest diagonal, 145.00 in all: 2023: 15; 2024: 30; 2025: 100." in said
    assert '"Age-to-age factors" (sheet = "Data", range = "B16:D18") is not used' in said

    settings = tmp_path / "close/valuation.toml"
    settings.write_text(settings.read_text().replace('path = "EIOPA_RFR_20251231_Term_Structures.xlsx"', "flat = 0.0"))
    assert cli("run", tmp_path / "close", "--direct").status == 0
    ultimates = bestimate.open_version(tmp_path / "close/store").table("ultimates")
    assert ultimates["reserve"].to_list() == pytest.approx([0, 15, 65])
    assert ultimates["case_reserve"].to_list() == [15, 30, 100]


@pytest.mark.parametrize(
    "sheets",
    [
        {name: block("Paid", PAID) + block("Case reserves", OUTSTANDING) for name in ("Motor", "Fire")},
        {name: block("Motor", rows) + block("Fire", rows) for name, rows in (("Paid", PAID), ("RBNS", OUTSTANDING))},
        {
            "Sheet1": [
                row for name in ("Motor", "Fire") for row in [[name], *block("Paid", PAID), *block("O/S", OUTSTANDING)]
            ]
        },
    ],
    ids=["a sheet per segment", "a sheet per measure", "one sheet"],
)
def test_the_triangles_are_grouped_into_segments(tmp_path, sheets):
    _, settings = init(tmp_path, workbook(sheets))
    assert set(settings["segments"]) == {"motor", "fire"}
    assert all({"paid_triangle", "case_reserve_triangle"} <= set(keys) for keys in settings["segments"].values())


@pytest.mark.parametrize(("times", "is_said"), [(3, True), (4, False)])
def test_a_total_beside_its_segments_is_pointed_out(tmp_path, times, is_said):
    def paid(times):
        return block("Paid", [[origin, *(times * amount for amount in amounts)] for origin, *amounts in PAID])

    said, _ = init(tmp_path, workbook({"Motor": paid(1), "Fire": paid(2), "Whole book": paid(times)}))
    assert ("whole_book is as large as those of all the other segments" in said) == is_said


@pytest.mark.parametrize(
    "other",
    [
        [["Net"], *block("Paid", PAID)],
        block("Incurred but not reported", OUTSTANDING),
        block("Claims closed with payment", PAID),
        block("Paid development", [[2023, 1.5, 1.1], [2024, 1.5]], ("12-24", "24-36")),
    ],
    ids=["net", "IBNR", "counts", "factors"],
)
def test_only_gross_amounts_are_proposed(tmp_path, other):
    said, settings = init(tmp_path, workbook({"Motor": block("Paid (EUR 000)", PAID) + other}))
    assert {name: list(keys) for name, keys in settings["segments"].items()} == {"motor": ["paid_triangle"]}
    assert "scale = 1000" in said


def test_a_title_that_names_another_segment_begins_it(tmp_path):
    rows = [["Marine"], *block("Paid", PAID), ["Fire"], *block("Outstanding", OUTSTANDING), *block("Paid", PAID)]
    segments = init(tmp_path, workbook({"Data": rows}))[1]["segments"]
    assert ["case_reserve_triangle" in segments[name] for name in ("marine", "fire")] == [False, True]


def test_the_date_the_grain_and_increments_are_proposed(tmp_path):
    content = b"Quarter,0,1,2\n1Q24,100,50,15\n2Q24,100,50,\n3Q24,100,,\n"
    said, settings = init(tmp_path, content, "data.csv")
    assert "No title names the amounts" in said
    assert str(settings["valuation"]["date"]) == "2024-09-30"
    assert settings["segments"]["all"] == {
        "grain": "quarter",
        "paid_triangle": {"path": "../data.csv", "cumulative": False},
    }


def test_a_file_with_a_row_per_cell_is_proposed_as_such(tmp_path):
    content = b"LoB,Accident Year,Calendar Year,Paid Claims\nFire,2023,2023,10\nFire,2023,2024,15\nFire,2024,2024,11\n"
    said, settings = init(tmp_path, content, "cells.csv")
    assert "Latest diagonal, 26.00 in all" in said
    assert settings["sources"]["triangles"]["columns"]["development"] == "Calendar Year"
    assert settings["segments"]["Fire"] == {"line": 7}


def test_a_file_without_a_triangle_is_refused(tmp_path):
    (tmp_path / "notes.csv").write_text("a,b\nc,d\n")
    result = cli("init", tmp_path / "close", "--triangles", tmp_path / "notes.csv")
    assert (result.status, "no triangle was found" in result.err) == (1, True)
    assert not (tmp_path / "close").exists()


@pytest.mark.parametrize(("header", "is_said"), [("Offen", True), ("Reserve change", False)])
def test_the_unread_columns_of_an_extract_are_said_unless_a_case_reserve_was_found(tmp_path, header, is_said):
    rows = CLAIMS_HEADER.replace("\n", f",{header},Clerk\n") + "motor,2025-01-02,2025-02-03,10,5,A\n"
    (tmp_path / "claims.csv").write_text(rows)
    said = cli("init", tmp_path / "close", "--claims", tmp_path / "claims.csv").err
    assert (f'These are not read: "{header}", "Clerk"' in said) == is_said
    assert ("no column is read as the case reserve" in said) == is_said
