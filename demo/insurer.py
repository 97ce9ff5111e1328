"""Writes the demo's folder."""

import tomllib
from pathlib import Path

from ..errors import InputError
from .simulation import simulate


def write_demo(folder: Path) -> str:
    """Says what it did. Nothing that is already there is overwritten."""
    settings, curve = (Path(__file__).with_name(name).read_bytes() for name in ("valuation.toml", "curve.csv"))
    claims, policies = simulate(tomllib.loads(settings.decode())["valuation"]["date"])
    files = {
        "claims.csv": claims.write_csv(float_precision=2).encode(),
        "policies.csv": policies.write_csv(float_precision=2).encode(),
        "curve.csv": curve,
        "valuation.toml": settings,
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
