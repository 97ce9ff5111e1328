"""A list of a segment's judgements, each with its reason and its effect."""

import polars as pl

from ...flows.preview import Preview
from . import figures
from .controls import title
from .grid import Cell, Column, Grid, Row, prose_column


class Judgements:
    def __init__(self) -> None:
        self._title = title("Judgements on this segment's reserve")
        self._grid = Grid("judgements")

    def show(self, preview: Preview) -> None:
        judgements = preview.frame("judgements").filter(pl.col("kind") != "auto")
        money = figures.money([preview.reserve])
        rows = [
            Row(
                str(place),
                {
                    "judgement": Cell(in_words),
                    "reason": Cell(reason) if reason else Cell("No reason is given", "warning"),
                    "effect": Cell(figures.signed(effect, money)),
                },
            )
            for place, (in_words, reason, effect) in enumerate(judgements.select("in_words", "reason", "effect").rows())
        ]
        effect = Column("effect", f"Effect, {preview.currency(preview.segment)}", least_characters=12)
        self._grid.show([prose_column("judgement", "Judgement"), prose_column("reason", "Reason"), effect], rows)
        self._title.set_visibility(bool(rows))
