"""Notices, trials and governance: what stands between a run and its signature."""

import ast
import getpass
from typing import get_args

import polars as pl
import pytest

import bestimate
from bestimate.params.confirmed import FindingKind
from bestimate.params.notice_codes import SEVERITIES, notice_kinds
from bestimate.tasks.reserving.result_rows import FINDINGS
from support import ROOT, B, cli, process, wide

# The chain ladder gives B the ultimates 165, 165 and 165.
SHORTFALLS = {"small": 10, "large": 500, "foreign": 2_000}


def with_shortfalls(book):
    """Three segments whose newest ultimate lies below its incurred claims. The foreign one's is 200 in euros."""
    book.triangle(B).set(segments={"motor": None}, valuation={"exchange_rates": {"SEK": 0.1}})
    book.set(defaults={"line": 4, "paid_triangle": "paid.csv", "tail": 1.0, "claims_expense_ratio": 0.05})
    for name, shortfall in SHORTFALLS.items():
        book.write(f"{name}.csv", wide(f"165 165 165 / 165 165 / {165 + shortfall}"))
        book.set(segments={name: {"incurred_triangle": f"{name}.csv"}})
    return book.set(segments={"foreign": {"currency": "SEK"}})


def test_every_code_in_the_source_is_in_the_catalogue_and_every_one_there_is_given():
    given = {*get_args(FindingKind), *(f"{name}_test" for name in FINDINGS)}
    for folder in ("readers", "tasks", "qrt", "flows"):
        for path in (ROOT / folder).rglob("*.py"):
            for call in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
                is_notice = isinstance(call, ast.Call) and ast.unparse(call.func).endswith(
                    ("Notice", "notices.add", "idle.add", "notice")
                )
                if is_notice and call.args and isinstance(call.args[0], ast.Constant):
                    given.add(call.args[0].value)
    assert given == set(notice_kinds())
    assert {kind.severity for kind in notice_kinds().values()} == set(SEVERITIES)


def test_notices_are_ranked_by_their_amounts_in_the_reporting_currency(book):
    notices = with_shortfalls(book).run().table("notices")
    assert notices.select("segment", "code", "severity", "amount").head(3).rows() == [
        ("large", "below_incurred", "warning", pytest.approx(500)),
        ("foreign", "below_incurred", "warning", pytest.approx(200)),
        ("small", "below_incurred", "warning", pytest.approx(10)),
    ]
    others = notices.slice(3)
    assert others["amount"].null_count() == others.height
    assert others["severity"].to_list() == sorted(others["severity"], key=SEVERITIES.index)


def test_a_notice_of_many_segments_is_printed_once_and_an_immaterial_one_is_folded_away(book):
    printed = with_shortfalls(book).cli("run").err
    assert printed.count("below the incurred amount") == 1
    assert "- large: " in printed
    assert "for foreign, small. [warning below_incurred, 710 EUR at stake]" in printed

    printed = book.set(valuation={"materiality": 300}).cli("run").err
    assert "[warning below_incurred, 500 EUR at stake]" in printed
    assert "2 below the materiality, with 210 EUR at stake in all" in printed
    assert "[caution template_history_missing]" in printed  # whose amount is unknown


def test_small_notices_of_one_code_stay_open_if_together_they_are_material(book):
    printed = with_shortfalls(book).set(valuation={"materiality": 205}).cli("run").err
    assert "[warning below_incurred, 710 EUR at stake]" in printed
    assert "below the materiality" not in printed


def test_an_amount_that_would_understate_what_is_at_stake_is_not_given(book):
    book.triangle("100 150 / 100", first_origin=2023).set(valuation={"date": "2024-12-31"}).run()
    book.triangle("140 150 165 / 100 150 / 100").set(valuation={"date": "2025-12-31", "opening_version": 1})
    annuitants = "rents,1960-01-01,female,20\n" * 200 + "rents,1960-02-30,female,20\n"
    book.source("annuities", f"segment,birth_date,sex,yearly_amount\n{annuitants}", on_bad_rows="set_aside")
    book.source("mortality", "age,qx\n" + "".join(f"{age},0.1\n" for age in range(90)) + "90,1\n")
    reduction = {"segment": "motor", "provision": "claims", "amount": -1000, "date": "2025-12-31", "reason": "A slip"}
    notices = book.set(segments={"rents": {"line": 34}}, adjustments=[reduction]).run().table("notices")
    amounts = dict(notices.select("code", "amount").rows())
    assert [amounts[code] for code in ("history_changed", "rows_set_aside", "negative_provision")] == [None, None, 1000]


def test_rows_that_are_set_aside_don_t_cancel_in_the_amount_at_stake(book):
    rows = "".join(f"motor,2025-01-{day:02},2025-06-30,10,0\n" for day in range(1, 29)) * 8
    bad = "motor,2025-13-01,2025-06-30,900,0\nmotor,2025-13-01,2025-06-30,-900,5000\n"
    book.claims("segment,accident_date,transaction_date,paid,case_change\n" + rows + bad, on_bad_rows="set_aside")
    _, notices = book.tables("claims", "notices")
    assert notices.filter(code="rows_set_aside")["amount"].item() == 6_800


def test_an_accepted_notice_keeps_its_reason_and_roll_lists_it(book, tmp_path):
    accepted = [
        {"code": "below_incurred", "segment": "LARGE", "reason": "One claim is over-reserved"},
        {"code": "no_tail", "reason": "Short"},
    ]
    printed = with_shortfalls(book).set(accepted=accepted).cli("run").err
    assert "- foreign: The selected ultimate" in printed
    assert "Not shown: 1 accepted" in printed
    assert "accepted.1 (no_tail) matches no notice" in printed

    version = bestimate.open_version(book.store)
    reasons = version.table("notices").filter(code="below_incurred")["accepted"].to_list()
    assert reasons == ["One claim is over-reserved", None, None]
    assert "Accepted: One claim is over-reserved" in version.report(tmp_path / "report.html").read_text(
        encoding="utf-8"
    )
    assert book.cli("verify", "--recompute").status == 0
    rolled = cli("roll", book.folder, "--date", "2026-12-31").out
    assert "accepted: code = below_incurred, segment = LARGE, reason = One claim is over-reserved" in rolled


def test_an_acceptance_of_an_unknown_code_or_segment_is_refused(book):
    book.triangle(B)
    assert 'Did you mean "no_tail"' in book.set(accepted=[{"code": "notail", "reason": "Short"}]).refusal()
    assert (
        'Did you mean "motor"'
        in book.set(accepted=[{"code": "no_tail", "segment": "moter", "reason": "Short"}]).refusal()
    )


def test_a_trial_shows_its_change_and_makes_no_version(book, tmp_path):
    assert "no version to compare" in book.triangle(B).cli("run", "--trial").err
    book.run()
    printed = book.cli("run", "--trial", "--set", "segments.motor.tail=1.1")
    assert "Nothing is published" in printed.err
    change = printed.out.partition("The change from Version 1")[2]
    assert "segments.motor.tail" in change
    assert " 49.50 " in change  # a tenth of three ultimates of 165

    trial = bestimate.run(book.folder, direct=True, set={"segments.motor.tail": 1.1}, publish=False)
    assert trial.number is None
    assert trial.diff().figures.filter(line=4, figure="claims_provision")["change"].item() == pytest.approx(49.5)
    assert "The change from version 1" in trial._repr_html_()
    assert "TRIAL" in trial.report(tmp_path / "trial.html").read_text(encoding="utf-8")
    with pytest.raises(bestimate.StoreError, match="A trial is no version"):
        trial.export(tmp_path / "trial.xlsx")
    assert len(book.cli("versions", "--format", "json").rows()) == 1
    assert book.cli("verify").status == 0


def test_a_trial_through_prefect_makes_no_version_either(book, prefect_server):
    result = process("run", book.triangle(B).folder, "--trial", **prefect_server)
    assert (result.status, "Trial: Test" in result.out) == (0, True), result.err
    assert not list(book.store.glob("versions/*"))


@pytest.mark.parametrize(
    ("command", "file"), [("report", "report.html"), ("export", "qrt.xlsx"), ("workings", "w.xlsx")]
)
def test_a_command_that_takes_a_draft_beside_a_signed_version_says_so(book, tmp_path, command, file):
    book.triangle(B).run()
    assert "draft" not in book.cli(command, tmp_path / file).err
    book.cli("sign-off", 1, "--by", "Chief actuary")
    draft = book.run(segments__motor__tail=1.1)
    assert (
        "version 2, which is a draft: the signed version of 2025-12-31 is version 1"
        in book.cli(command, tmp_path / file).err
    )
    assert "draft" not in book.cli(command, tmp_path / file, "--version", "2025-12-31").err
    with pytest.warns(UserWarning, match="is a draft"):
        getattr(draft, command)(tmp_path / file)


def test_sign_off_lists_all_that_governance_finds_open_and_signs_once_nothing_is(book):
    rules = dict.fromkeys(["require_other_signer", "require_reasons", "require_accepted_notices"], True)
    with_shortfalls(book).set(governance=rules, valuation={"materiality": 300}, segments={"small": {"last": 1}})
    first = book.run()
    refused = book.cli("sign-off", 1, "--by", f" {getpass.getuser().upper()}")
    assert refused.status == 1
    assert "someone else must sign it" in refused.err
    assert "small: the judgement on the window has no reason (last = 1)" in refused.err
    assert "large: the notice below_incurred is not accepted" in refused.err
    assert "small: the notice below_incurred" not in refused.err
    assert not list(book.store.glob("sign-offs/*"))

    codes = first.table("notices").filter(pl.col("severity") != "note")["code"].unique()
    book.set(
        accepted=[{"code": code, "reason": "Seen"} for code in codes], segments={"small": {"reason": "New system"}}
    )
    book.run()
    assert book.cli("sign-off", 1, "--by", "Chief actuary").status == 1
    signed = book.cli("sign-off", 2, "--by", "Chief actuary")
    assert signed.status == 0
    assert "both ran this version and recorded its sign-off" in signed.err


def test_without_governance_anyone_signs_and_an_empty_table_is_refused(book):
    book.triangle(B).motor(last=1).run()
    assert book.cli("sign-off", 1, "--by", getpass.getuser()).status == 0
    assert "requires nothing" in book.set(governance={}).refusal()


@pytest.mark.slow
def test_the_demo_ends_with_at_most_five_notices_and_the_largest_first(tmp_path):
    printed = cli("demo", tmp_path, "--direct").err
    listed = [text for text in printed.splitlines() if text.startswith("- ")]
    largest = bestimate.open_version(tmp_path).table("notices").sort("amount", descending=True, nulls_last=True)
    assert 1 <= len(listed) <= 5
    assert largest["message"][0] in listed[0]
