"""What every export of a version holds: its cover, its template cells as they are filed, and its result tables."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from ..params.taxonomy import Taxonomy
from ..qrt.cells import SHARES
from ..store.versions import is_trial, public_tables, sign_offs, valuation_date
from .stored import Stored

PLACES_OF_A_SHARE = 4
NOT_THE_UK_TEMPLATES = (
    "These are EIOPA's templates, and not the Bank of England's, in which a UK insurer files. Transfer the figures."
)


@dataclass(frozen=True, kw_only=True)
class FiledCell:
    """A cell of a template, with its figure rounded or its text."""

    table: str  # such as S.17.01.01.01
    sheet: int | None  # the line of business, where the template has a sheet for each
    row: str | None  # None where the table has a row for each reinsurer
    column: str
    basis: str | None  # accident or underwriting year, for a triangle
    currency: str | None  # None on the sheet for all currencies
    reinsurer: str | None
    value: float | str

    @property
    def reinsurers_row(self) -> str:
        """Names a row of S.31.01. A reinsurer that owes in several currencies has a row for each."""
        return " in ".join(part for part in (self.reinsurer, self.currency) if part)


def taxonomy_of(version: Stored) -> Taxonomy:
    """The release of EIOPA's taxonomy that is in force at the valuation date."""
    return Taxonomy.at(date.fromisoformat(valuation_date(version.manifest)))


def cover(version: Stored) -> dict[str, str]:
    """The facts that head every report and export, each under its label."""
    manifest = version.manifest
    valuation = version.settings["valuation"]
    day_valued = manifest["created"][:10]
    facts = {
        "Entity": valuation["entity"],
        "Valuation date": valuation["date"],
        "Currency": f"{valuation['currency']}, in whole units",
        "Version": "none" if is_trial(manifest) else str(manifest["version"]),
        "Status": _status(version),
        "Valued": f"{day_valued} by {manifest['created_by']}, with bestimate {manifest['software']['bestimate']}",
        "Taxonomy": f"EIOPA Solvency II {taxonomy_of(version).version}",
    }
    if valuation["regime"] == "uk":
        facts["Templates"] = NOT_THE_UK_TEMPLATES
    return facts


def _status(version: Stored) -> str:
    """Whether the version is signed off, and whether a later sign-off for the same date takes its place."""
    if is_trial(version.manifest):
        return "TRIAL, not published"
    day = version.settings["valuation"]["date"]
    of_date = [sign_off for sign_off in sign_offs(version.store) if sign_off["valuation_date"] == day]
    of_version = [sign_off for sign_off in of_date if sign_off["version_seal"] == version.manifest["seal"]]
    if not of_version:
        return f"DRAFT; version {of_date[-1]['version']} is signed" if of_date else "DRAFT"
    own = of_version[-1]
    in_force = of_date[-1]
    status = f"Signed off by {own['by']} on {own['created'][:10]}"
    if in_force != own:
        status += f", and SUPERSEDED by version {in_force['version']}"
    return status


def filed_cells(version: Stored) -> list[FiledCell]:
    """Every cell: first the figures, in whole units unless they are shares, and then the texts."""
    cells = []
    for figure in version.frame("qrt_cells").to_dicts():
        if (figure["table"], figure["row"]) in SHARES:
            figure["value"] = round(figure["value"], PLACES_OF_A_SHARE)
        else:
            figure["value"] = round(figure["value"])
        cells.append(FiledCell(**figure))
    for text in version.frame("qrt_texts").rename({"text": "value"}).to_dicts():
        cells.append(FiledCell(**text))
    return cells


def lines_with_currency_sheets(cells: Iterable[FiledCell]) -> set[int]:
    """The lines of S.19.01 that have claims in a foreign currency, and so a sheet for each of their currencies."""
    return {cell.sheet for cell in cells if cell.sheet and cell.currency}


def result_tables(version: Stored) -> Iterator[tuple[str, pl.DataFrame]]:
    """Each public table with its name, apart from the extracts' own rows, the templates and the log of steps."""
    for name in public_tables(version.manifest):
        holds_extract_rows = version.manifest["tables"][name]["row_level"]
        if not holds_extract_rows and not name.startswith("qrt_") and name != "steps":
            yield name, version.frame(name)
