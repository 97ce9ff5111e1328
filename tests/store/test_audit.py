import json
import os

import pytest

import bestimate
from bestimate.store.folder import Store, sealed
from bestimate.store.workspace import workspace
from support import ran, valued_book


@pytest.fixture
def valued(tmp_path):
    return valued_book(tmp_path, 1.1)


def manifest(book, number):
    return json.loads((book.store / f"versions/{number:06}.json").read_text())


def table_file(book, number, name):
    return book.store / "tables" / f"{manifest(book, number)['tables'][name]['files'][0]}.parquet"


def spoil(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def rewrite(book, number, change):
    """As someone would who knows how a record is sealed."""
    record = manifest(book, number)
    del record["seal"]
    change(record)
    (book.store / f"versions/{number:06}.json").write_bytes(sealed(record))


def test_a_date_means_its_signed_version_else_its_newest(valued):
    valued.run(valuation__date="2026-12-31")

    def shown(date):
        return valued.cli("show", "ultimates", "--version", date).err

    assert "Version 2: Test, valued at 2025-12-31" in shown("2025-12-31")
    assert valued.cli("sign-off", 1, "--by", "The actuarial function").status == 0
    assert "Version 1:" in shown("2025-12-31")
    assert "Version 3:" in shown("2026-12-31")
    assert "has no version at 2024-12-31" in shown("2024-12-31")
    rows = valued.cli("versions", "--format", "json").rows()
    assert [row["signed_off_by"] for row in rows] == ["The actuarial function", None, None]
    assert rows[1]["changes"] == "segments.motor.tail=1.1"


def test_a_second_sign_off_keeps_the_first_on_record(valued):
    valued.cli("sign-off", 1, "--by", "First")
    first = (valued.store / "sign-offs/000001.json").read_bytes()
    assert "takes the place of version 1" in valued.cli("sign-off", 2, "--by", "Second").err
    assert (valued.store / "sign-offs/000001.json").read_bytes() == first
    rows = valued.cli("versions", "--format", "json").rows()
    assert [(row["signed_off_by"], row["booked"]) for row in rows] == [("First", False), ("Second", True)]
    assert valued.cli("sign-off", 7, "--by", "X").status == 1
    assert valued.cli("sign-off", 1, "--by", " ").status == 1
    assert valued.cli("sign-off", 1).status == 2


def test_verify_names_any_stored_file_that_is_damaged(valued):
    valued.cli("sign-off", 1, "--by", "X")
    assert valued.cli("verify").status == 0
    files = [path for path in valued.store.glob("*/*") if path.is_file()]
    assert {path.parent.name for path in files} == {"sources", "tables", "steps", "versions", "sign-offs"}
    for path in files:
        whole = path.read_bytes()
        path.write_bytes(whole[:-2])
        result = valued.cli("verify")
        assert (result.status, path.name in result.err) == (1, True), path
        path.write_bytes(whole)


def test_verify_of_one_version_looks_at_its_files_alone(valued):
    table_file(valued, 2, "ultimates").unlink()
    assert "is missing: the table ultimates, of version 2" in valued.cli("verify").err
    assert [valued.cli("verify", "--version", number).status for number in (1, 2)] == [0, 1]
    assert "Nothing is signed" in valued.cli("sign-off", 2, "--by", "X").err


def test_a_version_that_is_rewritten_or_removed_shows(valued):
    valued.cli("sign-off", 2, "--by", "X")
    rewrite(valued, 1, lambda record: record.update(message="Tidied"))
    assert "000001.json is not the record that the next one sealed" in valued.cli("verify").err
    (valued.store / "versions/000002.json").unlink()
    assert "000002.json is not the version that was signed off" in valued.cli("verify").err


def test_recompute_needs_only_the_store_and_finds_figures_that_its_sources_do_not_give(valued):
    for name in ("claims.csv", "policies.csv", "valuation.toml"):
        (valued.folder / name).unlink()
    assert [valued.cli("verify", "--recompute", "--version", number).status for number in (1, 2)] == [0, 0]
    rewrite(valued, 2, lambda record: record["tables"].update(ultimates=manifest(valued, 1)["tables"]["ultimates"]))
    assert valued.cli("verify").status == 0
    result = valued.cli("verify", "--recompute")
    assert (result.status, "The table ultimates differs in ultimate, reserve" in result.err) == (1, True)


def test_recompute_compares_the_rows_too(valued):
    valued.edit("claims.csv", "2023-06-20", "2023-06-21").run()
    rewrite(valued, 3, lambda record: record["tables"].update(claims=manifest(valued, 1)["tables"]["claims"]))
    assert "The table claims differs in 2 rows" in valued.cli("verify", "--recompute").err


def test_a_damaged_output_is_never_reused_or_shown_and_a_run_mends_it(valued):
    spoil(table_file(valued, 1, "triangles"))
    assert "damaged" in valued.cli("show", "triangles").err
    assert "damaged" in valued.cli("plan").out
    assert ran(valued.run()) == ["triangles"]
    assert valued.cli("verify").status == 0


def test_prune_frees_what_no_version_names_and_nothing_else(valued):
    kept = set(valued.store.glob("*/*"))
    valued.edit("claims.csv", ",15\n", ",16\n").cli("run", "--only", "discounting")
    assert len(set(valued.store.glob("*/*")) - kept) > 5
    assert "Removed" in valued.cli("prune").out
    assert set(valued.store.glob("*/*")) == kept
    assert valued.cli("verify", "--recompute", "--version", 1).status == 0
    assert ran(valued.edit("claims.csv", ",16\n", ",15\n").run()) == []


def test_prune_removes_nothing_while_a_run_is_going_or_a_manifest_is_unreadable(valued):
    with workspace(Store(valued.store)):
        assert "in use by 1 run" in valued.cli("prune").err
    kept = set(valued.store.glob("*/*"))
    spoil(valued.store / "versions/000001.json")
    assert valued.cli("prune").status == 1
    assert set(valued.store.glob("*/*")) == kept
    assert bestimate.open_version(valued.store).number == 2


def test_a_lost_newest_record_shows_and_its_number_is_not_used_again(valued):
    valued.cli("sign-off", 2, "--by", "X")
    (valued.store / "versions/000002.json").unlink()
    assert "Restore them first" in valued.cli("prune").err
    assert valued.run(segments__motor__tail=1.3).number == 3
    assert valued.cli("show", "ultimates", "--version", "2025-12-31").status == 1
    listed = valued.cli("versions", "--format", "json")
    assert ([row["booked"] for row in listed.rows()], "Version 2 is damaged" in listed.err) == ([False, False], True)
    (valued.store / "sign-offs/000001.json").unlink()
    assert f"sign-offs{os.sep}000001.json is missing" in valued.cli("verify").err


def test_sql_refuses_damaged_rows(valued):
    spoil(table_file(valued, 1, "claims"))
    assert "damaged" in valued.cli("sql", "select sum(paid) from latest.claims").err


def test_two_open_closes_make_no_copies_and_another_entity_gets_a_warning(valued):
    assert valued.run(valuation__date="2026-12-31").number == 3
    assert valued.run(segments__motor__tail=1.1).number == 2
    assert "give it a store of its own" in valued.cli("run", "--set", "valuation.entity=Other").err


def test_an_earlier_version_s_damaged_source_is_never_valued(book):
    book.claims().run(valuation__date="2024-12-31")
    kept = book.store / "sources" / manifest(book, 1)["sources"]["claims.csv"][0]["digest"]
    book.edit("claims.csv", ",15\n", ",16\n").set(valuation={"opening_version": 1}).run()
    kept.write_text(kept.read_text().replace(",50", ",90"))
    assert "damaged" in book.refusal("--from", "claims")
    assert book.cli("verify", "--version", 2).status == 1


def test_an_older_version_never_stands_in_for_a_lost_one(valued):
    (valued.store / "versions/000002.json").unlink()
    for asked in ([], ["--version", "2025-12-31"]):
        assert "Version 2 of" in valued.cli("show", "ultimates", *asked).err
    assert valued.cli("show", "ultimates", "--version", 1).status == 0
