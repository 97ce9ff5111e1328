"""Writes the demo's folder."""

import re
import tomllib
from datetime import date
from pathlib import Path

from ..errors import InputError
from ..outputs import write_outputs
from .accounts import booked, premiums
from .simulation import simulate

FIRST_CLOSE = date(2024, 12, 31)
LAST_CLOSE = date(2040, 12, 31)


def _at(day: date, settings: str) -> str:
    """On a flat curve, since only one of EIOPA's comes with the demo."""
    settings = re.sub(r"(?m)^date = .*", f"date = {day}", settings)
    settings = re.sub(r"(?m)^opening_version = .*", f"opening_version = {day.year - 1}-12-31", settings)
    return re.sub(r"# The euro risk-free.*?\n\n", "[curve]\nflat = 0.023\n\n", settings, flags=re.DOTALL)


def _opening(day: date, settings: str) -> str:
    """Last year's settings, with a shorter tail and nothing but the provisions."""
    settings = _at(day, settings).partition("\n# All below")[0].replace("policies.csv", f"policies-{day}.csv")
    return re.sub(r"(?m)^(opening_version|booked|commentary) = .*\n", "", settings).replace(
        "tail = 1.02", "tail = 1.015"
    )


def write_demo(folder: Path, day: date | None = None) -> tuple[str, Path]:
    """Says what it did, and gives the settings of the year end before. Nothing that is there is overwritten."""
    settings = Path(__file__).with_name("valuation.toml").read_text(encoding="utf-8")
    usual = tomllib.loads(settings)["valuation"]["date"]
    day = day or usual
    if not FIRST_CLOSE <= day <= LAST_CLOSE:
        raise InputError(
            f"--date {day}: the demo's insurer closes from {FIRST_CLOSE} to {LAST_CLOSE}. Choose such a date."
        )
    before = date(day.year - 1, 12, 31)
    claims, policies = simulate(day)
    _, policies_before = simulate(before)
    tables = {
        "claims": claims,
        "policies": policies,
        f"policies-{before}": policies_before,
        "premiums": premiums(day),
        "booked": booked(claims, policies, day),
    }
    files = {
        **{f"{name}.csv": table.write_csv(float_precision=2).encode() for name, table in tables.items()},
        "curve.csv": Path(__file__).with_name("curve.csv").read_bytes(),
        "valuation.toml": (settings if day == usual else _at(day, settings)).encode(),
        f"valuation-{before}.toml": _opening(before, settings).encode(),
    }
    advice = f"Name another folder, or value this one with `bestimate run {folder}`."
    if (folder / "store").exists() and not (folder / "valuation.toml").exists():
        raise InputError(f"{folder} has a store that is not the demo's. Nothing is written. Name another folder.")
    write_outputs({folder / name: content for name, content in files.items()}, advice=advice)
    remark = f"Wrote a made-up insurer to {folder}: {claims.height:,} claim movements and {policies.height:,} policies."
    return remark, folder / f"valuation-{before}.toml"
