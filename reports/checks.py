"""The template checks in words: how many passed, and which stand in the way of a filing."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl


def tally(checks: "pl.DataFrame") -> str:
    return ", ".join(f"{checks.filter(status=it).height:,} {it}" for it in ("passed", "failed", "skipped"))


def blocking_failures(checks: "pl.DataFrame") -> list[str]:
    return [
        f"The blocking rule {row['rule']} fails"
        + (f" at {row['place']}" if row["place"] else "")
        + ("." if row["left"] is None else f": {row['left']:,.0f} against {row['right']:,.0f}.")
        for row in checks.filter(status="failed", severity="error").to_dicts()
    ]
