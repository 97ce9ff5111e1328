"""Art. 19: complete, accurate, appropriate."""

from decimal import Decimal

import pytest

from support import B_CLAIMS, F, cli, notices

BAD = "motor,2025-02-30,2025-06-01,7\nmotor,2025-02-01,2025-06-01,n.a.\n"


def test_bad_rows_are_set_aside_and_listed_up_to_a_share(book):
    assert "2 of 8 rows are bad" in book.claims(B_CLAIMS + BAD, on_bad_rows="set_aside").refusal()
    version = book.run(sources__claims__max_bad_share=0.25)
    assert version.table("ultimates")["reserve"].sum() == pytest.approx(80)
    assert version.table("rejected_rows").drop("file").rows() == [
        ("claims", 8, "accident_date", "2025-02-30", "is not a date between 1920 and 2150"),
        ("claims", 9, "paid", "n.a.", "is not an amount"),
    ]
    said = notices(version)
    assert "Set aside 2 bad rows of claims, with 7.00 in the column paid and 1 amount that can't be read" in said


def test_setting_aside_a_cell_of_the_last_diagonal_leaves_a_hole(book):
    book.triangle("100 150 165 / 100 150 / x", on_bad_rows="set_aside", max_bad_share=0.5)
    assert "origin 2025, development 0" in book.refusal()


def test_the_reconciliation_walks_from_the_rows_read_to_the_triangles(book):
    more = "life,2025-01-01,2025-01-01,0.1\nmotor,2025-01-01,2026-01-01,0.2\nmotor,2022-03-01,2022-04-01,0.3\n"
    book.claims(B_CLAIMS + BAD + more, on_bad_rows="set_aside", max_bad_share=0.2).motor(origins=3, loss_ratio=0.5)
    book.policies(
        "motor,,2025-07-01,2026-06-30,10,0,\nmotor,,2024-01-01,2024-12-31,20,0,\nmotor,,2026-02-01,2026-03-01,40,0,\n"
    )
    version = book.set(valuation={"ignore_segments": ["life"]}).run()
    assert [(*row[:3], str(row[3].normalize())) for row in version.table("reconciliation").rows()] == [
        ("claims", "read", 11, "422.6"),
        ("claims", "set_aside", -2, "-7"),
        ("claims", "ignored", -1, "-0.1"),
        ("claims", "after_valuation_date", -1, "-0.2"),
        ("claims", "too_old", -1, "-0.3"),
        ("claims", "valued", 6, "415"),
        ("policies", "read", 3, "7E+1"),
        ("policies", "after_valuation_date", -1, "-4E+1"),
        ("policies", "expired", -1, "-2E+1"),
        ("policies", "valued", 1, "1E+1"),
    ]


def test_a_triangle_is_reconciled_by_its_amount_paid_to_date(book):
    version = book.triangle("100 150 165 / 100 150 170 / 100", control={"paid": 435}).motor(origins=2).run()
    assert version.table("reconciliation").drop("source").rows() == [
        ("read", 7, 435),
        ("after_valuation_date", -1, -20),
        ("too_old", -3, -165),
        ("valued", 3, 250),
    ]


@pytest.mark.parametrize(
    ("control", "words"),
    [
        ({"rows": 7}, "control.rows is 7, but the source has 6 rows"),
        ({"paid": 415.01}, "is 415.01, but the source has 415.00, a difference of -0.01"),
        ({"written_premium": 1}, "no such amounts"),
    ],
)
def test_a_difference_from_the_control_totals_stops_the_run(book, control, words):
    assert words in book.claims(control=control).refusal()


def test_control_totals_that_agree_let_it_go_on(book):
    assert book.claims(control={"rows": 6, "paid": 415.4, "tolerance": 0.5}).reserve() == pytest.approx(80)


def test_a_ledger_by_segment_and_period(book):
    rows = B_CLAIMS.replace("\n", ",10\n").replace("paid,10", "paid,case_change")
    ledger = "segment,period,paid,case_reserve,written_premium\n"
    ledger += "Motor,2024,150,30,\nmotor,2025,165,60,730\nmotor,2025Q3,50,50,730\n"
    book.write("ledger.csv", ledger).claims(rows, control="ledger.csv").motor(loss_ratio=0.5)
    version = book.policies("motor,,2025-07-01,2026-06-30,730,0,\n", control="ledger.csv").run()
    assert "Claims agree with 6 figures" in notices(version)
    assert "Policies agree with 2 figures" in notices(version)
    message = book.edit("ledger.csv", "165,60", "166,60").refusal()
    assert 'ledger.csv, line 3, column "paid": motor 2025 is 166.00, but the source has 165.00' in message
    assert book.run(sources__claims__control={"path": "ledger.csv", "tolerance": 1}).number == 2


def test_corrections_apply_on_top_of_the_extract_until_they_no_longer_match(book):
    extract = B_CLAIMS.replace(",15\n", ",1500\n").replace("2025-05-17", "")
    fixes = "row,column,old_value,new_value,reason\n"
    fixes += "4,paid,1500,15,Typed in cents\n7,accident_date,,2025-05-17,From the file\n"
    version = book.write("fixes.csv", fixes).claims(extract, corrections="fixes.csv").run()
    assert version.table("ultimates")["reserve"].sum() == pytest.approx(80)
    assert "Applied 2 corrections" in notices(version)
    assert {extract, fixes} <= {path.read_text() for path in (book.store / "sources").iterdir()}
    assert (
        'fixes.csv, line 2: claims.csv, line 4, column "paid" holds "15", not "1500"'
        in book.edit("claims.csv", "1500", "15").refusal()
    )
    assert "doesn't exist" in book.edit("fixes.csv", "4,paid", "40,paid").refusal()
    assert "not a column" in book.edit("fixes.csv", "paid", "payd").refusal()


def test_notices_for_what_an_actuary_would_query(book):
    rows = "claim_id,segment,accident_date,transaction_date,paid,case_change\n" + (
        "A,motor,2025-01-05,2025-02-01,10,0\nA,motor,2025-01-05,2025-02-01,10,0\n"
        "B,motor,2025-01-05,2025-02-01,10,5\nB,motor,2025-01-06,2025-03-01,10,-9\n"
        "C,motor,2025-01-05,2025-02-01,10,0\nC,fire,2025-01-05,2025-03-01,10,0\n"
    )
    said = notices(book.claims(rows).set(segments={"fire": {"line": 7}}).run())
    assert "Repeated rows in claims: 1 row with 10.00 in the column paid, such as claims.csv, line 3" in said
    assert 'accident date changes within 1 claim, such as "B"' in said
    assert 'segment changes within 1 claim, such as "C"' in said
    assert 'negative on 1 claim, such as "B"' in said
    assert "stops on 2025-03-01, 305 days before" in said
    quiet = notices(book.claims().set(segments={"fire": None}).run())
    assert not any(words in quiet for words in ("Repeated", "changes", "negative", "stops", "out of line"))


def test_a_diagonal_far_out_of_line_gets_a_notice(book):
    def triangle(latest):
        steps = [
            [(100, 60, 30, 15, 8, 4, 2)[age] * (latest if n + age == 6 else 1) + n for age in range(7 - n)]
            for n in range(7)
        ]
        return notices(book.triangle(" / ".join(" ".join(map(str, row)) for row in steps), cumulative=False).run())

    assert "far out of line in 2025" in triangle(latest=3)
    assert "out of line" not in triangle(latest=1)
    assert "out of line" not in notices(book.triangle(F, cumulative=True).run())


def test_check_reads_everything_and_values_nothing(book):
    book.claims(B_CLAIMS + BAD).policies("motor,,2025-07-01,2026-06-30,10,0,\n").set(
        curve={"flat": None, "path": "none.csv"}
    )
    result = book.cli("check")
    assert result.status == 1
    assert all(words in result.err for words in ("claims.csv, line 8", "none.csv", "loss_ratio"))
    result = book.claims().motor(loss_ratio=0.5).cli("check", "--set", "curve.flat=0")
    assert (result.status, "415.00" in result.out) == (0, True)
    assert book.cli("versions", "--format", "json").rows() == []


def test_init_proposes_the_columns_and_the_segments(book):
    claims = "Export\nSchadennr;Sparte;Schadendatum;Meldedatum;Buchungsdatum;Zahlung;Bemerkung\n" + (
        "1;Kfz Haftpflicht;15.03.2025;16.03.2025;20.06.2025;100,50;x\n"
        "2;Tier's;15.03.2025;16.03.2025;20.06.2025;7,25;y\n"
    )
    book.write("Schäden.csv", claims.encode("cp1252"))
    book.write("pol.csv", "PolicyNo,Product,StartDate,EndDate,GWP\n1,KFZ HAFTPFLICHT,2025-07-01,2026-06-30,730\n")
    folder = book.folder / "new"
    assert (
        cli("init", folder, "--claims", book.folder / "Schäden.csv", "--policies", book.folder / "pol.csv").status == 0
    )
    assert "Tier's.line: this is missing" in cli("check", folder).err
    changes = ["curve.flat=0", 'segments."Tier\'s".line=12', "defaults.loss_ratio=0.5"]
    assert cli("run", folder, "--direct", *(part for change in changes for part in ("--set", change))).status == 0
    paid = cli("sql", "select claim_id, report_date, paid from claims limit 1", "--store", folder, "--format", "json")
    assert paid.rows() == [{"claim_id": "1", "report_date": "2025-03-16", "paid": Decimal("100.5")}]
    assert [
        row["line"] for row in cli("show", "technical_provisions", "--store", folder, "--format", "json").rows()
    ] == [4, 12]


def test_premium_due_far_above_the_premium_gets_a_notice(book):
    book.claims().policies("motor,,2025-07-01,2026-06-30,1000,100000,\n").motor(loss_ratio=0.7)
    assert "far above written_premium on 1 policy, such as policies.csv, line 2" in notices(book.run())
