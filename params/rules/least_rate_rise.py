"""The lower limit on the upward shock to interest rates, from the data file of the same name."""

import tomllib
from functools import cache
from pathlib import Path


@cache
def least_rise() -> float:
    """The least by which the upward shock raises a basic rate (Art. 166(2))."""
    data = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return float(data["least_rise"])
