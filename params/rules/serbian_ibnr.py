"""The floor in the National Bank of Serbia's coefficient method, from the data file beside this one."""

import tomllib
from functools import cache
from pathlib import Path


@cache
def least_coefficient() -> float:
    """The least IBNR per unit of a year's payments and case reserves."""
    data = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    return float(data["least_coefficient"])
