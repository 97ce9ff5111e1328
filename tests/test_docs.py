"""The manual's commands and examples work, and its references are those of the code."""

import json
import re
import runpy
import shlex
import tomllib

import jsonschema
import pytest
import typer.main

from bestimate.cli.main import application
from bestimate.params.json_schema import json_schema
from support import ROOT, cli

PAGES = [ROOT / "README.md", ROOT / "ARCHITECTURE.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """The text before each block, its language and its content."""
    return re.findall(r"(.*?)```(\w+)\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


def commands(script):
    return [shlex.split(line, comments=True)[1:] for line in script.splitlines() if line.startswith("bestimate ")]


def test_the_references_are_not_stale():
    for name, text in runpy.run_path(ROOT / "tools/build_reference.py")["reference"]().items():
        assert (ROOT / "docs/reference" / name).read_text(encoding="utf-8") == text, "run tools/build_reference.py"


def test_the_first_valuation_goes_as_it_is_told(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings, shown, refused = tmp_path / "close/valuation.toml", "", []
    for before, language, content in blocks(ROOT / "docs/first-valuation.md"):
        named = ["", *re.findall(r"`([^`]+)`", before)][-1]
        if language == "sh":
            results = [cli(*it) for it in commands(content)]
            shown = "".join(it.out + it.err for it in results)
            refused += [command for command, it in zip(commands(content), results, strict=True) if it.status]
        elif language == "text":
            assert content.strip() in shown
        elif named.startswith("["):
            settings.write_text(settings.read_text().replace(f"{named}\n", f"{named}\n{content}"))
        else:
            (tmp_path / named).write_text(content)
    assert refused == [["check", "close"]]
    assert "expected_cash_flows" in shown


def test_the_other_pages_commands_run(tmp_path, monkeypatch):
    """On a small insurer with the names that the pages use. What needs a server is only parsed."""
    monkeypatch.chdir(tmp_path)
    years = range(2018, 2026)
    rows = [f"motor,{y}-03-15,{y + lag}-12-20,{(900 + y % 7) >> lag}\n" for y in years for lag in range(2026 - y)]
    (tmp_path / "claims.csv").write_text("".join(["segment,accident_date,transaction_date,paid\n", *rows]))
    (tmp_path / "policies.csv").write_text(
        "segment,inception_date,expiry_date,written_premium\nmotor,2025-07-01,2026-06-30,2000\n"
    )
    every = [(language, content) for page in PAGES if "first" not in page.name for _, language, content in blocks(page)]
    lines = [it for language, content in every if language == "sh" for it in commands(content)]
    for line in sorted(lines, key=lambda it: it[0] == "roll"):
        if line[0] == "roll":
            for language, content in every:
                if language == "python":
                    exec(content, {})
        if line[0] == "serve" or "--dask" in line:
            typer.main.get_command(application()).commands[line[0]].make_context(line[0], line[1:])
            continue
        result = cli(*line, *["--direct"] * (line[0] == "run"))
        assert result.status == 0, (line, result.err)
        if line[0] == "init":
            file = tmp_path / "close/valuation.toml"
            text = re.sub(r'path = "EIOPA.*', "flat = 0.02", file.read_text(encoding="utf-8"))
            file.write_text(re.sub(r"(?m)^#? ?line = .*", "line = 4\nloss_ratio = 0.7", text), encoding="utf-8")
    assert len(lines) > 12


def test_every_example_of_settings_fits_the_schema_and_a_slip_doesn_t():
    check = jsonschema.Draft202012Validator(json.loads(json_schema())).validate
    texts = [content for page in PAGES[3:] for _, language, content in blocks(page) if language == "toml"]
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
