"""The template checks in words: how many passed, and which stand in the way of a filing."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import polars as pl


def tally(checks: "pl.DataFrame") -> str:
    """Such as `120 passed, 0 failed, 14 skipped`."""
    counts = [f"{checks.filter(status=status).height:,} {status}" for status in ("passed", "failed", "skipped")]
    return ", ".join(counts)


def blocking_failures(checks: "pl.DataFrame") -> list[str]:
    """A sentence for each failed check whose severity is `error`."""
    sentences = []
    for check in checks.filter(status="failed", severity="error").to_dicts():
        sentence = f"The blocking rule {check['rule']} fails"
        if check["place"]:
            sentence += f" at {check['place']}"
        if check["left"] is not None:
            sentence += f": {check['left']:,.0f} against {check['right']:,.0f}"
        sentences.append(sentence + ".")
    return sentences
