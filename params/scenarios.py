"""The keys of `[[scenarios]]` and `[sensitivities]`."""

from typing import Annotated, Any

from pydantic import Field

from .keys import Flag, Keys, Text


class Scenario(Keys):
    section = "scenarios.*"

    name: Text
    set: Annotated[dict[str, Any], Field(min_length=1)]


class SensitivityKeys(Keys):
    section = "sensitivities"
    standard: Flag = False
