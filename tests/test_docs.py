"""The manual's commands and settings are valid, its links lead somewhere, and its references are those of the code.

Its worked examples are run by `manual/test_examples.py`.
"""

import json
import re
import runpy
import shutil
import tomllib

import jsonschema
import pytest
import typer.main
from PIL import Image

from bestimate.cli.main import application
from bestimate.params.json_schema import json_schema
from manual_examples import commands_in, examples_of, instructions_of
from support import B_CLAIMS, ROOT, cli

README = ROOT / "README.md"
MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [README, ROOT / "ARCHITECTURE.md", *MANUAL, *sorted((ROOT / "docs/reference").glob("*.md"))]
FOR_LOOK_UP = {"compliance", "glossary", "limits", "performance", "testing", "upgrading"}


def blocks(pages, language):
    return [block.content for page in pages for block in instructions_of(page) if block.kind == language]


def test_the_references_are_not_stale():
    for name, text in runpy.run_path(ROOT / "tools/build_reference.py")["reference"]().items():
        assert (ROOT / "docs/reference" / name).read_text(encoding="utf-8") == text, "run tools/build_reference.py"


def test_every_topic_page_has_a_worked_example_and_the_readme_lists_every_page():
    assert {page.stem for page in MANUAL if not examples_of(page)} == FOR_LOOK_UP
    listed = re.findall(r"(?m)^\| \[[^]]+\]\(([^)]+)\)", README.read_text(encoding="utf-8"))
    assert sorted(ROOT / name for name in listed) == sorted(set(PAGES) - {README})


def test_the_readme_s_commands_value_a_book(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "claims.csv").write_text(B_CLAIMS)
    (tmp_path / "policies.csv").write_text(
        "segment,inception_date,expiry_date,written_premium\nmotor,2025-07-01,2026-06-30,2000\n"
    )
    commands = [command for script in blocks([README], "sh") for command in commands_in(script)]
    for command in commands:
        result = cli(*command, *(["--direct"] if command[0] == "run" else []))
        assert result.status == 0, (command, result.err)
        if command[0] == "init":
            file = tmp_path / "close/valuation.toml"
            text = re.sub(r'path = "EIOPA.*', "flat = 0.02", file.read_text(encoding="utf-8"))
            file.write_text(re.sub(r"(?m)^#? ?line = .*", "line = 4\nloss_ratio = 0.7", text), encoding="utf-8")
    assert "Net provisions of line 4" in result.out


def test_the_commands_that_need_a_server_are_at_least_well_formed():
    known = typer.main.get_command(application()).commands
    not_run = [block for page in MANUAL for block in instructions_of(page) if block.kind == "sh" and not block.is_run]
    commands = [command for block in not_run for command in commands_in(block.content)]
    assert "serve" in [name for name, *_ in commands]
    for name, *arguments in commands:
        known[name].make_context(name, arguments)


def test_every_example_of_settings_fits_the_schema_and_a_slip_doesn_t():
    check = jsonschema.Draft202012Validator(json.loads(json_schema())).validate
    texts = blocks(MANUAL, "toml")
    texts += [(ROOT / name).read_text(encoding="utf-8") for name in ("demo/valuation.toml", "cli/template.toml")]
    for text in texts:
        if re.search(r"(?m)^\[", text):
            check(json.loads(json.dumps(tomllib.loads(text), default=str)))
    for slip in (
        {"segments": {"motor": {"lien": 4}}},
        {"defaults": {"method": "chain"}},
        {"sources": {"claims": {"pth": ""}}},
    ):
        with pytest.raises(jsonschema.ValidationError):
            check(slip)


@pytest.mark.parametrize("page", PAGES, ids=lambda it: it.name)
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists()
        if heading:
            titles = re.findall(r"(?m)^#+ (.*)", linked.read_text(encoding="utf-8"))
            assert heading in [re.sub(r"[^\w -]", "", it.lower()).replace(" ", "-") for it in titles]


def test_the_files_that_the_architecture_names_exist():
    text = (ROOT / "ARCHITECTURE.md").read_text(encoding="utf-8")
    files = re.findall(r"`([a-z_]+(?:/[a-z_0-9]+)+\.(?:py|sql))`", text)
    assert len(files) > 40
    assert [name for name in files if not (ROOT / name).is_file()] == []


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
def test_the_readme_s_pictures_show_the_demo_s_provisions(tmp_path):
    tool = runpy.run_path(ROOT / "tools/build_picture.py")
    tool["write_pictures"](tmp_path)
    for name, caption in (("report.png", "Total"), ("workbench.png", "Technical provisions")):
        with Image.open(tmp_path / name) as fresh, Image.open(tool["DOCS"] / name) as shown:
            assert caption in fresh.text[tool["TEXT_KEY"]]
            assert shown.text == fresh.text, "run tools/build_picture.py"
