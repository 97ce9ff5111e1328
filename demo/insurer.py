"""Writes the demo's folder."""

import re
import tomllib
from datetime import date
from pathlib import Path

from ..errors import InputError
from .simulation import simulate

FIRST_CLOSE, LAST_CLOSE = date(2020, 12, 31), date(2040, 12, 31)


def write_demo(folder: Path, day: date | None = None) -> str:
    """Says what it did. Nothing that is already there is overwritten."""
    settings = Path(__file__).with_name("valuation.toml").read_text(encoding="utf-8")
    usual = tomllib.loads(settings)["valuation"]["date"]
    if day and day != usual:
        if not FIRST_CLOSE <= day <= LAST_CLOSE:
            raise InputError(
                f"--date {day}: the demo's insurer closes from {FIRST_CLOSE} to {LAST_CLOSE}. Choose such a date."
            )
        settings = settings.replace(f"date = {usual}", f"date = {day}")
        settings = re.sub(r"# The euro risk-free.*?\n\n", "[curve]\nflat = 0.025\n\n", settings, flags=re.DOTALL)
    claims, policies = simulate(day or usual)
    files = {
        "claims.csv": claims.write_csv(float_precision=2).encode(),
        "policies.csv": policies.write_csv(float_precision=2).encode(),
        "curve.csv": Path(__file__).with_name("curve.csv").read_bytes(),
        "valuation.toml": settings.encode(),
    }
    for name, content in files.items():
        if (folder / name).exists() and (folder / name).read_bytes() != content:
            raise InputError(
                f"{folder / name} exists and is not the demo's own, so it is left as it is. "
                f"Name another folder, or value this one with `bestimate run {folder}`."
            )
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return f"Wrote a made-up insurer to {folder}: {claims.height:,} claim movements and {policies.height:,} policies."
