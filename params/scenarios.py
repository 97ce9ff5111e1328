"""The keys of `[[scenarios]]` and `[sensitivities]`."""

from typing import Annotated, Any

from pydantic import Field

from .keys import Flag, Keys, Text


class Scenario(Keys):
    """A repeat of the whole valuation with some settings changed.

    The result table `sensitivities` shows its effect on the technical provisions.
    """

    section = "scenarios.*"

    name: Text = Field(
        description="The name under which the results show the scenario; a scenario with the name of a standard one "
        "takes its place."
    )
    set: Annotated[dict[str, Any], Field(min_length=1)] = Field(
        description="The settings that the scenario changes, each as a dotted key with its new value, such as "
        '`{ "segments.motor.tail" = 1.08 }`.'
    )


class SensitivityKeys(Keys):
    """The ready-made scenarios, which are valued beside any of your own."""

    section = "sensitivities"
    standard: Flag = Field(
        default=False,
        description="Whether to value the standard scenarios, which include shifts and shocks to the interest rates, "
        "no volatility adjustment, higher inflation and loss ratios, downgraded reinsurers and the rules of 2027.",
    )
