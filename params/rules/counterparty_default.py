"""The regulation's figures for counterparty default, from the data file of the same name."""

import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from ...methods.default import DefaultChargeRule


@dataclass(frozen=True)
class DefaultAdjustmentRule:
    """The limits on the adjustment for expected default (Art. 42, 61)."""

    lowest_loss_given_default: float
    simplified_up_to: float  # as a share of the recoverable


@cache
def _section(name: str) -> dict[str, float]:
    text = Path(__file__).with_name("counterparty_default.toml").read_text(encoding="utf-8")
    figures: dict[str, float] = tomllib.loads(text)[name]
    return figures


def default_adjustment_rule() -> DefaultAdjustmentRule:
    return DefaultAdjustmentRule(**_section("adjustment"))


def default_charge_rule() -> DefaultChargeRule:
    return DefaultChargeRule(**_section("charge"))
