"""A command replaces or removes only what bestimate wrote, and a failed write leaves what was there."""

import io
import os
import shutil
import stat
import zipfile
from pathlib import Path

import pytest

from support import B_CLAIMS, Book, cli, posix_only, process_with_files_up_to, slow, valued_book, workbook

OUTPUTS = [("export", "out.xlsx"), ("export", "out"), ("report", "report.html")]
PREMIUMS = "segment,origin,earned_premium\nmotor,2025,200\n"


@pytest.fixture
def valued(tmp_path):
    """It has two versions."""
    return valued_book(tmp_path, 1.2)


def contents(folder):
    """Every file but the store's, hidden ones too."""
    files = [path for path in folder.rglob("*") if path.is_file() and "store" not in path.relative_to(folder).parts]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def refusal(book, *arguments):
    """The message of a command that must be refused, having changed no file."""
    before = contents(book.folder)
    result = book.cli(*arguments)
    assert (result.status, contents(book.folder)) == (1, before)
    return result.err


def resaved(content, old, new):
    """A workbook with a change in its parts."""
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as before, zipfile.ZipFile(copy, "w") as after:
        after.comment = before.comment
        for name in before.namelist():
            after.writestr(name, before.read(name).replace(old, new))
    return copy.getvalue()


@pytest.mark.parametrize(("command", "name"), OUTPUTS)
def test_a_command_replaces_what_it_wrote_and_leaves_no_draft(valued, command, name):
    assert valued.cli(command, valued.folder / name, "--version", 1).status == 0
    first = contents(valued.folder)
    assert valued.cli(command, valued.folder / name).status == 0
    second = contents(valued.folder)
    assert second.keys() == first.keys()
    assert second != first
    assert not [file for file in second if file.endswith(".tmp")]


@pytest.mark.parametrize(
    ("command", "name", "content"),
    [
        ("export", "budget.xlsx", workbook({"Cover": [["Solvency II technical provisions"]]})),
        (
            "export",
            "board.xlsx",
            workbook({"Cover": [["Valued", "2026-01-15 by me, with bestimate 0.1.0"]], "Notes": []}),
        ),
        ("export", "text.xlsx", "no workbook"),
        ("report", "index.html", "<title>Ours: technical provisions at 2025-12-31</title>"),
        ("report", "notes.txt", "mine"),
    ],
    ids=["workbook", "copied cover", "no workbook", "page", "text"],
)
def test_a_file_of_the_user_s_is_not_replaced(valued, command, name, content):
    message = refusal(valued.write(name, content), command, valued.folder / name)
    assert f"{name} exists already, and may hold your own work" in message


def test_the_valuation_s_own_workbook_is_not_replaced(book):
    rows = [row.split(",") for row in B_CLAIMS.splitlines()]
    book.source("claims", workbook({"Claims": rows}), "claims.xlsx").run()
    assert "claims.xlsx is a source of the valuation" in refusal(book, "export", book.folder / "claims.xlsx")


def test_a_folder_with_a_cover_of_the_user_s_is_no_earlier_export(valued):
    valued.write("cover.csv", "item,value\nEntity,Mine\n").write("premiums.csv", PREMIUMS).write("annuities.csv", "a\n")
    assert "not from an earlier export" in refusal(valued, "export", valued.folder)


def test_files_that_the_user_adds_to_an_export_stay(valued):
    valued.cli("export", valued.folder / "out")
    valued.write("out/annuities.csv", "mine").write("out/notes.csv", "mine")
    assert valued.cli("export", valued.folder / "out", "--version", 1).status == 0
    assert [(valued.folder / "out" / name).read_text() for name in ("annuities.csv", "notes.csv")] == ["mine", "mine"]


def test_an_output_that_the_user_has_changed_is_not_replaced(valued):
    for command, name in OUTPUTS:
        valued.cli(command, valued.folder / name, "--version", 1)
    valued.edit("out/ultimates.csv", "motor", "my motor")
    assert "ultimates.csv exists already" in refusal(valued, "export", valued.folder / "out")
    valued.edit("report.html", "<h1>", "<h1>Checked: ")
    assert "report.html exists already" in refusal(valued, "report", valued.folder / "report.html")
    exported = (valued.folder / "out.xlsx").read_bytes()
    valued.write("out.xlsx", resaved(exported, b">motor<", b">my motor<"))
    assert "out.xlsx exists already" in refusal(valued, "export", valued.folder / "out.xlsx")


def test_an_output_that_has_lost_its_mark_is_not_taken_for_an_older_one(valued):
    valued.cli("export", valued.folder / "out", "--version", 1)
    (valued.folder / "out/.bestimate-export.json").unlink()
    assert "has lost its .bestimate-export.json" in refusal(valued, "export", valued.folder / "out")
    valued.cli("report", valued.folder / "report.html", "--version", 1)
    valued.write("report.html", (valued.folder / "report.html").read_bytes().rpartition(b"<!--")[0])
    assert "report.html exists already" in refusal(valued, "report", valued.folder / "report.html")


@pytest.mark.parametrize("has_run", [False, True])
def test_an_exported_file_that_has_become_a_source_is_not_replaced(tmp_path, has_run):
    book = Book(tmp_path / "book").triangle().premiums(200, 200, 200)
    book.run()
    book.cli("export", book.folder / "out")
    book.premiums(300, 300, 300).run()
    book.set(sources={"premiums": {"path": "out/premiums.csv"}})
    if has_run:  # with the store far from the settings, only the version tells
        book.run()
        book.store = Path(shutil.move(book.store, tmp_path / "store"))
        (book.folder / "valuation.toml").rename(book.folder / "q4.toml")
    assert "premiums.csv is a source" in refusal(book, "export", book.folder / "out", "--version", 2)


@pytest.fixture
def written_by_first_release(valued):
    """What release 0.1.0's export, report and init wrote for the store of format 1."""
    shutil.unpack_archive(Path(__file__).with_name("written-by-0.1.0.zip"), valued.folder)
    return valued


@pytest.mark.parametrize(("command", "name"), OUTPUTS)
def test_an_output_of_release_0_1_0_is_replaced_by_its_own_command(written_by_first_release, tmp_path, command, name):
    book = written_by_first_release
    before = contents(book.folder)
    assert book.cli(command, book.folder / name).status == 0
    assert contents(book.folder) != before
    if name == "out":
        book.cli(command, tmp_path / "new")
        assert contents(book.folder / name) == contents(tmp_path / "new")


def test_the_user_s_files_within_an_export_of_release_0_1_0_stay(written_by_first_release):
    book = written_by_first_release.write("out/annuities.csv", "segment,age\n")
    table = (book.folder / "out/curve.csv").read_bytes()
    book.write("out/curve.csv", "maturity,rate\n1,0.02\n")
    assert "curve.csv exists already" in refusal(book, "export", book.folder / "out")
    assert book.write("out/curve.csv", table).cli("export", book.folder / "out").status == 0
    assert (book.folder / "out/annuities.csv").read_text() == "segment,age\n"


def test_a_source_within_an_export_of_release_0_1_0_stays_though_the_store_is_elsewhere(
    written_by_first_release, tmp_path
):
    book = written_by_first_release.set(curve={"flat": None, "path": "out/curve.csv"})
    book.store = Path(shutil.move(book.store, tmp_path / "store"))
    assert "curve.csv is a source" in refusal(book, "export", book.folder / "out")


def test_a_workbook_of_release_0_1_0_that_was_saved_again_is_not_replaced(written_by_first_release):
    book = written_by_first_release
    exported = (book.folder / "out.xlsx").read_bytes()
    for old, new in ((b">12.0000<", b">16.0300<"), (b"Z</dcterms:modified>", b".5Z</dcterms:modified>")):
        book.write("out.xlsx", resaved(exported, old, new))
        assert "out.xlsx exists already" in refusal(book, "export", book.folder / "out.xlsx")


def test_init_replaces_only_its_own_schema(written_by_first_release):
    folder = written_by_first_release.folder
    (folder / "valuation.toml").unlink()
    assert cli("init", folder).status == 0
    (folder / "valuation.toml").unlink()
    (folder / "valuation.schema.json").write_text("{}")
    before = contents(folder)
    assert (cli("init", folder).status, contents(folder)) == (1, before)


@pytest.mark.parametrize("name", ["report.html", "curve.csv", "store/store.json"])
def test_the_demo_writes_nothing_where_a_file_of_the_user_s_is_in_the_way(tmp_path, name):
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text('{"format": 1}')
    result = cli("demo", tmp_path, "--direct")
    assert (result.status, "Nothing is written" in result.err) == (1, True)
    assert [path for path in tmp_path.rglob("*") if path.is_file()] == [tmp_path / name]


def test_roll_keeps_the_old_settings_exactly_and_replaces_no_other_file(valued):
    settings = (valued.folder / "valuation.toml").read_bytes().replace(b"\n", b"\r\n")
    valued.write("valuation.toml", settings).write("valuation-2025-12-31.toml", "# mine")
    roll = ("roll", valued.folder, "--date", "2026-12-31")
    assert "valuation-2025-12-31.toml exists already" in refusal(valued, *roll)
    (valued.folder / "valuation-2025-12-31.toml").unlink()
    assert valued.cli(*roll).status == 0
    assert (valued.folder / "valuation-2025-12-31.toml").read_bytes() == settings
    rolled = (valued.folder / "valuation.toml").read_bytes()
    assert rolled.count(b"\n") == rolled.count(b"\r\n") > 0


@posix_only
@pytest.mark.parametrize(("command", "name"), [OUTPUTS[1], *slow(OUTPUTS[0], OUTPUTS[2])])
def test_a_full_disk_leaves_the_earlier_output_whole(valued, command, name):
    valued.cli(command, valued.folder / name, "--version", 1)
    before = contents(valued.folder)
    result = process_with_files_up_to(8_000, command, valued.folder / name, "--store", valued.store)
    assert (result.status, len(result.err.splitlines())) == (1, 1), result.err
    assert result.err.startswith(str(valued.folder / name))
    assert "can't be written: File too large" in result.err
    assert contents(valued.folder) == before


@posix_only
def test_a_full_disk_leaves_the_settings_whole_and_no_half_of_a_new_file(valued, tmp_path):
    settings = (valued.folder / "valuation.toml").read_bytes()
    # There is room for the copy of the old settings, and not for the new ones.
    result = process_with_files_up_to(len(settings), "roll", valued.folder, "--date", "2026-12-31")
    assert "valuation.toml can't be written" in result.err
    assert (valued.folder / "valuation.toml").read_bytes() == settings
    assert "schema.json can't be written" in process_with_files_up_to(8_000, "init", tmp_path / "new").err
    assert contents(tmp_path / "new") == {}


@posix_only
def test_a_full_temporary_folder_is_named(valued):
    result = process_with_files_up_to(100, "show", "qrt_cells", "--format", "csv", "--store", valued.store)
    assert (result.status, result.out, "in the temporary folder" in result.err) == (1, "", True)


def test_an_export_that_cannot_replace_one_file_replaces_none(valued, monkeypatch):
    valued.cli("export", valued.folder / "out", "--version", 1)
    held = valued.folder / "out/ultimates.csv"
    rename = Path.replace

    def as_on_windows(origin, destination):
        if origin == held:
            raise PermissionError(13, "The file is being used by another process")
        return rename(origin, destination)

    if os.name != "nt":
        monkeypatch.setattr(Path, "replace", as_on_windows)
    with held.open():
        message = refusal(valued, "export", valued.folder / "out")
    assert "ultimates.csv can't be written" in message
    assert "Close it if another program has it open" in message


@posix_only
def test_a_new_file_has_its_folder_s_permissions_and_a_replaced_one_keeps_its_own(valued):
    def mode(name):
        return stat.S_IMODE((valued.folder / name).stat().st_mode)

    usual_mask = os.umask(0o027)
    try:
        for command, name in OUTPUTS:
            valued.cli(command, valued.folder / name)
        (valued.folder / "valuation.toml").chmod(0o600)
        valued.cli("roll", valued.folder, "--date", "2026-12-31")
    finally:
        os.umask(usual_mask)
    assert [mode(name) for name in ("out", "out/cover.csv", "out.xlsx", "report.html")] == [0o750, 0o640, 0o640, 0o640]
    assert [mode(name) for name in ("valuation.toml", "valuation-2025-12-31.toml")] == [0o600, 0o600]
