"""The report's sections on what was valued, which checks it passed, and by whom and what it was computed."""

import polars as pl

from ...store.versions import source_sha256
from ..checks import tally
from ..filing import cover
from ..stored import Stored
from .blocks import Paragraphs, PrintedColumn, Section, SectionItem, table
from .formats import number, words


def reconciliation(version: Stored) -> Section:
    stages = version.frame("reconciliation").sort("source", maintain_order=True)
    columns = {
        "source": PrintedColumn("Source"),
        "item": PrintedColumn("Stage", words),
        "rows": PrintedColumn("Rows", number(0)),
        "amount": PrintedColumn("Amount", number(2)),
    }
    note = "What is left out on the way is negative, so each source's stages add up to what is valued."
    return Section("Data reconciliation", table("", stages, columns, note=note))


def template_checks(version: Stored) -> Section:
    checks = version.frame("qrt_checks")
    items: list[SectionItem] = []
    if checks.height:
        outcome = (
            f"Of the checks by EIOPA's rules and our own: {tally(checks)}. "
            "A rule is skipped if it needs a cell that these templates don't have."
        )
        columns = {
            "rule": PrintedColumn("Failed rule"),
            "severity": PrintedColumn("Severity", words),
            "place": PrintedColumn("Place"),
            "left": PrintedColumn("One side", number(0)),
            "right": PrintedColumn("The other", number(0)),
        }
        items = [Paragraphs([outcome]), *table("", checks.filter(status="failed"), columns)]
    return Section("Template checks", items)


def provenance(version: Stored) -> Section:
    return Section("Provenance", _facts_table(version) + _files_table(version))


def _facts_table(version: Stored) -> list[SectionItem]:
    manifest = version.manifest
    earlier_versions = sorted(set(manifest.get("earlier", {}).values()))
    facts = {
        **cover(version),
        "Message": manifest["message"],
        "Seal": manifest["seal"],
        "Changed for this run": ", ".join(f"{key} = {value}" for key, value in manifest["changes"].items()),
        "Earlier versions read": ", ".join(map(str, earlier_versions)),
        "Software": ", ".join(f"{name} {release}" for name, release in manifest["software"].items()),
    }
    del facts["Currency"]  # the cover says "in whole units", which need not be true of the report
    stated = pl.DataFrame([(item, value) for item, value in facts.items() if value], ["item", "value"], orient="row")
    return table("", stated, {"item": PrintedColumn(""), "value": PrintedColumn("")})


def _files_table(version: Stored) -> list[SectionItem]:
    """The SHA-256 of the settings file and of each source, by which an auditor can tell that a file is the same."""
    files = [version.manifest["settings_file"]]
    for source_files in version.manifest["sources"].values():
        files += source_files
    hashes = pl.DataFrame(
        {
            "name": [file["name"] for file in files],
            "sha256": [source_sha256(version.store, file) or "damaged or missing" for file in files],
        }
    )
    return table("", hashes, {"name": PrintedColumn("File"), "sha256": PrintedColumn("SHA-256")})
