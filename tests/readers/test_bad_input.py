import gzip

import pytest

from support import B_CLAIMS, CLAIMS_HEADER, notices


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("motor,,2025-06-01,5", 'line 8, column "accident_date": the cell is empty'),
        ("motor,2025-06-02,2025-06-01,5", 'line 8, column "transaction_date": "2025-06-01" is before the accident'),
        ("motor,2025-02-30,2025-06-01,5", '"2025-02-30" is not a date'),
        ("motor,0202-02-01,2025-06-01,5", '"0202-02-01" is not a date'),
        ("motor,infinity,2025-06-01,5", '"infinity" is not a date'),
        ("motor,12345,2025-06-01,5", '"12345" is not a date'),
        (",2025-02-01,2025-06-01,5", 'column "segment": the cell is empty'),
        ("motor,2025-02-01,2025-06-01,", 'column "paid": the cell is empty'),
        ("motor,2025-02-01,2025-06-01", "line 8: the row has fewer than the header's 4 fields"),
        ("motor,2025-02-01,2025-06-01,1,234.50", "line 8: the row has more than the header's 4 fields"),
        ('motor,"2025-02-01,2025-06-01,5', "line 8: a quote"),
        *(
            (f'motor,2025-02-01,2025-06-01,"{amount}"', f'line 8, column "paid": "{amount}" is not an amount')
            for amount in (
                "abc",
                "nan",
                "inf",
                "1_000",
                "1e3",
                "1.2.3",
                "12,34,5",
                "--5",
                "(5",
                "-5-",
                "5%",
                "1 23",
                "#N/A",
                "5k",
                "9" * 15,
            )
        ),
    ],
)
def test_a_bad_row_is_refused_with_its_line(book, row, words):
    message = book.claims(f"{B_CLAIMS}{row}\n").refusal()
    assert message.startswith("claims.csv, line 8")
    assert words in message


def test_lines_are_the_files_own_past_empty_lines_and_line_breaks_in_fields(book):
    rows = 'Title\n\nsegment,accident_date,transaction_date,paid,note\n\nmotor,2025-01-01,2025-02-01,5,"a\n\nb"\n\n'
    assert "claims.csv, line 9," in book.claims(rows + 'motor,2025-01-01,2025-02-01,x,5" pipe\n').refusal()


def test_two_stray_quotes_cannot_swallow_the_rows_between_them(book):
    rows = [f"motor,2025-01-01,2025-02-01,5,{note}\n" for note in ('"big', "plain", 'pipe 5"', "plain")]
    assert "line 2: a quote" in book.claims(CLAIMS_HEADER.replace("paid", "paid,note") + "".join(rows)).refusal()


def test_all_kinds_of_problem_are_reported_together_and_capped(book):
    rows = "motor,2025-01-01,2025-02-01,x\n" * 1500 + "motor,soon,2025-02-01,5\n"
    lines = book.claims(B_CLAIMS + rows).refusal().splitlines()
    assert len(lines) == 22
    assert lines[19].startswith('claims.csv, line 1,508, column "accident_date"')
    assert lines[20] == "... and 1,481 more."


def test_a_policy_that_expires_before_it_starts_is_refused(book):
    message = book.claims().policies("motor,,2025-07-01,2025-06-30,10,0,\n").refusal()
    assert 'policies.csv, line 2, column "expiry_date": "2025-06-30" is before the inception' in message


def test_policies_need_a_loss_ratio(book):
    assert "segments.motor.loss_ratio" in book.claims().policies("motor,,2025-07-01,2026-06-30,10,0,\n").refusal()


def test_a_missing_file_or_column_is_refused(book):
    assert (
        'sources.claims: there is no file "claim.csv". Did you mean "claims.csv"?'
        in book.claims(path="claim.csv").refusal()
    )
    message = book.claims(B_CLAIMS.replace("paid", "payd").replace("segment", "lob")).refusal()
    assert 'claims.csv, line 1: there is no column "paid". Did you mean "payd"?' in message
    assert 'no column "segment"' in message
    assert 'no column "Reserve"' in book.claims(columns={"case_change": "Reserve"}).refusal()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (CLAIMS_HEADER, "no rows"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not text"),
        (gzip.compress(B_CLAIMS.encode())[:-12], "cut short"),
        (b"PAR1 and no more", "cut short"),
        (b"PK\x03\x04 and no more", "cut short"),
        (B_CLAIMS.replace("paid", "paid,Paid"), "2 columns are named"),
        ("motor,2023-03-15,2023-06-20,100\n" + B_CLAIMS, "line 1: this looks like data"),
    ],
    ids=range(8),
)
def test_a_file_that_is_no_extract_is_refused(book, content, words):
    assert words in book.claims(content).refusal()


def test_columns_and_constants_and_gzip(book):
    rows = B_CLAIMS.replace("segment", "paid").replace("date,paid", "date,Betrag").replace("accident_date", "Tag")
    keys = {"columns": {"paid": "Betrag", "accident_date": "Tag"}, "constants": {"segment": "motor"}}
    assert book.claims(gzip.compress(rows.encode()), name="claims.csv.gz", **keys).reserve() == pytest.approx(80)


@pytest.mark.parametrize(
    ("source", "rows"),
    [
        ("claims", B_CLAIMS + "marine,2025-01-01,2025-02-01,5\n"),
        ("policies", "segment,inception_date,expiry_date,written_premium\nmarine,2025-07-01,2026-06-30,10\n"),
        ("triangles", "segment,origin,development,paid\nmarine,2025,0,10\n"),
        ("premiums", "segment,origin,earned_premium\nmarine,2025,10\n"),
    ],
)
def test_a_segment_that_is_not_in_the_settings_is_refused_unless_it_is_ignored(book, source, rows):
    message = book.claims().source(source, rows).refusal()
    assert f"{source}.csv, line " in message
    assert '"marine" (1 row)' in message
    version = book.set(valuation={"ignore_segments": ["marine"]}).run()
    assert version.table("ultimates")["reserve"].sum() == pytest.approx(80)
    assert f'Left out 1 row of {source} in "marine"' in notices(version)


def test_a_misspelt_optional_column_gets_a_notice(book):
    rows = B_CLAIMS.replace("\n", ",0\n").replace("paid,0", "paid,case_chnage")
    assert '"case_chnage" is not read' in notices(book.claims(rows).run())
