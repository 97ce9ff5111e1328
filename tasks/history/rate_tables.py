"""Finds an index that holds rates in place of levels, and a life table that holds the chances of survival."""

from collections.abc import Mapping

import numpy as np

from ...errors import some
from ...methods.plausibility import are_survival_rates, are_yearly_rates
from ...params.sources import IndexFile, MortalityFile
from ...readers.annuities import read_life_table
from ...readers.index import read_indices
from ...readers.source import Source
from ...sql.database import Database
from .findings import Finding


def indices_of_rates(sources: Mapping[str, Source[IndexFile]], db: Database) -> list[Finding]:
    findings = []
    indices, _ = read_indices(sources, db)
    for segment, source in sources.items():
        index = indices[segment]
        year = index.start // 12
        yearly = np.array([index.level[year == each_year].mean() for each_year in np.unique(year)])
        verdict = are_yearly_rates(yearly, index.level)
        if verdict != "no":
            findings.append(
                Finding(
                    kind="index_of_rates",
                    segment=segment,
                    period=None,
                    fact=f"The index in {source.files[0].name} lies between {index.level.min():g} and "
                    f"{index.level.max():g}, and moves as yearly rates of change do.",
                    advice="Past payments are restated by the ratio of two levels, so give levels, such as 100, 103 "
                    "and 106.09 for 3% a year.",
                    is_refused=verdict == "yes",
                )
            )
    return findings


def survival_rates(mortality: Mapping[str, Source[MortalityFile]], db: Database) -> list[Finding]:
    files = []
    for source in mortality.values():
        first_age, survivors = read_life_table(source, db)
        if are_survival_rates(survivors, first_age):
            files.append(f"{source.files[0].name} ({source.key})")
    if not files:
        return []
    finding = Finding(
        kind="survival_rates",
        segment=None,
        period=None,
        fact=f"The life table in {some(files)} looks like each year's chance of survival.",
        advice="The annuities would be valued for the wrong lifetimes. Give qx as the chance of dying within the "
        "year, which is 1 less that figure.",
        is_refused=True,
    )
    return [finding]
