"""A version's templates as they are filed: rounded, and with EIOPA's name for each cell."""

from collections.abc import Iterator
from datetime import date
from typing import Any

import polars as pl

from ..params.taxonomy import LINE_MEMBERS, Taxonomy
from ..qrt.cells import SHARES
from ..store.versions import public_tables, sign_offs, valuation_date
from .stored import Stored

BASIS_MEMBERS = {"accident": "s2c_AM:x4", "underwriting": "s2c_AM:x88"}
# The members that stand for our codes in a cell that takes one from a list.
MEMBERS = {"C0155": "s2c_CU:{}".format, "C0200": "s2c_GA:{}".format, "C0230": lambda step: f"s2c_BR:x{22 + int(step)}"}


def taxonomy_of(version: Stored) -> Taxonomy:
    return Taxonomy.at(date.fromisoformat(valuation_date(version.manifest)))


def cover(version: Stored) -> dict[str, str]:
    manifest, valuation = version.manifest, version.settings["valuation"]
    of_date = [it for it in sign_offs(version.store) if it["valuation_date"] == valuation["date"]]
    status = "DRAFT"
    if signed := [it for it in of_date if it["version_seal"] == manifest["seal"]]:
        status = f"Signed off by {signed[-1]['by']} on {signed[-1]['created'][:10]}"
        status += f", and SUPERSEDED by version {of_date[-1]['version']}" * (of_date[-1] not in signed)
    return {
        "Entity": valuation["entity"],
        "Valuation date": valuation["date"],
        "Currency": f"{valuation['currency']}, in whole units",
        "Version": str(manifest["version"]),
        "Status": status,
        "Valued": f"{manifest['created'][:10]} by {manifest['created_by']}, with bestimate "
        f"{manifest['software']['bestimate']}",
        "Taxonomy": f"EIOPA Solvency II {taxonomy_of(version).version}",
    }


def filed_cells(version: Stored) -> list[dict[str, Any]]:
    """Every cell, with its `value` rounded or as text."""
    figures = [
        {**row, "value": round(row["value"], 4) if (row["table"], row["row"]) in SHARES else round(row["value"])}
        for row in version.frame("qrt_cells").to_dicts()
    ]
    return figures + version.frame("qrt_texts").rename({"text": "value"}).to_dicts()


def datapoints(version: Stored) -> pl.DataFrame:
    taxonomy, currency, cells = taxonomy_of(version), version.settings["valuation"]["currency"], filed_cells(version)
    # Where all is in one currency, its sheet is the total over again.
    if not any(cell["currency"] for cell in cells):
        by_currency = (it for it in cells if it["basis"] and it["sheet"])
        cells += [{**cell, "currency": currency} for cell in by_currency]
    numbers = {code: number for number, code in enumerate(sorted({it["reinsurer"] for it in cells} - {None}), start=1)}
    rows = []
    for cell in cells:
        metric, dimensions = taxonomy.signature(cell["table"], cell["row"], cell["column"])
        open_members = {
            "BL": f"s2c_LB:{LINE_MEMBERS.get(cell['sheet'])}",
            "AX": BASIS_MEMBERS.get(cell["basis"]),
            "OC": f"s2c_CU:{cell['currency'] or 'x0'}",
            "AF": "s2c_CA:x1" if cell["currency"] else "s2c_CA:x0",
            "RF": cell["reinsurer"],
            "XQ": numbers.get(cell["reinsurer"]),
        }
        named = [
            f"{it[:10]}({open_members[it[8:10]]})" if "(*" in it else it
            for it in dimensions
            if it[8:10] in open_members or "(*" not in it
        ]
        value = (
            MEMBERS[cell["column"]](cell["value"])
            if cell["table"].startswith("S.31") and cell["column"] in MEMBERS
            else cell["value"]
        )
        rows.append({**cell, "value": str(value), "metric": metric, "dimensions": "|".join(named)})
    return pl.DataFrame(rows, infer_schema_length=None)


def result_tables(version: Stored) -> Iterator[tuple[str, pl.DataFrame]]:
    """All but the extracts' own rows and the templates."""
    for name in public_tables(version.manifest):
        if not version.manifest["tables"][name]["row_level"] and not name.startswith("qrt_") and name != "steps":
            yield name, version.frame(name)
