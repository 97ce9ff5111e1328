"""Allocates the rows of the booked file to the lines of business, and refuses a file that would count wrongly.

The file has at most a row for each segment or line.
"""

from collections.abc import Mapping

import numpy as np
import polars as pl

from ...errors import InputError, some, suggestion
from ...methods.arrays import Mask, Matrix, Vector
from ...params.keys import folded
from ...params.segments import BridgeKeys
from ...params.valuation import ScopeKeys
from ...readers.booked import FIGURES
from ...readers.source import place, shown
from ..shared.frames import vector
from ..shared.lines_of_business import Lines


def booked_by_line(
    rows: pl.DataFrame, lines: Lines, segments: Mapping[str, BridgeKeys], scope: ScopeKeys, file: str
) -> dict[str, Vector]:
    """Each of the file's figures, with an entry for each line."""
    shares = _shares_of_lines(lines, segments)
    weights, is_whole_line = _row_weights(rows, shares, lines, scope)

    booked_as_whole = weights[:, is_whole_line].any(axis=1)
    booked_by_segment = weights[:, ~is_whole_line].any(axis=1)
    booked_twice = np.compress(booked_as_whole & booked_by_segment, lines.numbers)
    if len(booked_twice):
        raise InputError(
            f"{file} has line {booked_twice[0]} both as a whole and by segment, so it would count twice. Keep one."
        )
    missing_lines = [str(line) for line in np.compress(~weights.any(axis=1), lines.numbers)]
    if missing_lines:
        raise InputError(f"{file} has no row for line {some(missing_lines)}. Add one, with zeros if nothing is booked.")
    named = {folded(name) for name in rows["segment"].drop_nulls()}
    missing_segments = [
        name for name in segments if folded(name) not in named and shares[folded(name)][~booked_as_whole].any()
    ]
    if missing_segments:
        raise InputError(
            f"{file} has no row for segment {some(missing_segments)}. Add one, with zeros if nothing is booked."
        )
    return {figure: (weights * vector(rows[figure])).sum(axis=1) for figure in FIGURES}


def _shares_of_lines(lines: Lines, segments: Mapping[str, BridgeKeys]) -> dict[str, Vector]:
    """Each line's share of a row, by the folded name of the row's segment or of a premium that segments share."""
    shares: dict[str, Vector] = {}
    for (name, keys), line_shares in zip(segments.items(), lines.weights.T, strict=True):
        shares[folded(name)] = line_shares
        premium_name, premium_share = keys.premium_source(name)
        if premium_name not in segments:
            so_far = shares.get(folded(premium_name), np.zeros_like(line_shares))
            shares[folded(premium_name)] = so_far + premium_share * line_shares
    return shares


def _row_weights(
    rows: pl.DataFrame, shares: Mapping[str, Vector], lines: Lines, scope: ScopeKeys
) -> tuple[Matrix, Mask]:
    """Each line's share of each row of the file, and which of the rows book a line as a whole."""
    ignored = {folded(name) for name in scope.ignore_segments}
    line_names = [str(number) for number in lines.numbers]
    weights = np.zeros((len(lines.numbers), rows.height))
    is_whole_line = np.zeros(rows.height, dtype=bool)
    for position, row in enumerate(rows.to_dicts()):
        segment = row["segment"]
        line = row["line_of_business"]
        where = place(row["file"], row["line"])
        if segment and folded(segment) in shares:
            line_shares = shares[folded(segment)]
            own_lines = [name for name, share in zip(line_names, line_shares, strict=True) if share]
            if line and line not in own_lines:
                raise InputError(f"{where}: that segment is not of line {shown(line)}. Correct it.")
            weights[:, position] = line_shares
        elif segment and folded(segment) in ignored:
            continue
        elif not segment and line in line_names:
            weights[line_names.index(line), position] = 1.0
            is_whole_line[position] = True
        else:
            what = f"the segment {shown(segment)}" if segment else f"line {shown(line)}"
            raise InputError(f"{where}: {what} is not valued.{suggestion(segment or '', lines.segments)} Correct it.")
    return weights, is_whole_line
