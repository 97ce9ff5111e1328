"""Reads each distinct text of a source once, however many rows and files repeat it."""

from collections.abc import Callable, Hashable

import polars as pl

from ...sql.database import Database
from ...sql.text import Sql

MOST_TEXTS = 100_000  # remembered for one way of reading. Two centuries have fewer days
# Takes distinct texts, and gives each as `raw` beside its `value`.
Translate = Callable[[pl.Series], pl.DataFrame]


class Glossary:
    """The texts that have been read so far, with their values. Any thread may use it."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self._known: dict[Hashable, pl.DataFrame] = {}

    def read(self, texts: pl.Series, way: Hashable, translate: Translate) -> pl.Series:
        """The value of each text. `way` names the way of reading, and `translate` is asked only about new texts."""
        values = self.recall(texts, way)
        if values is not None:
            return values
        known = self._known.get(way)
        new_texts = texts.drop_nulls().unique()
        if known is None or known.height > MOST_TEXTS:
            known = translate(new_texts)
        else:
            known = pl.concat([known, translate(new_texts.filter(~new_texts.is_in(known["raw"].implode())))])
        self._known[way] = known
        return _looked_up(texts, known)

    def recall(self, texts: pl.Series, way: Hashable) -> pl.Series | None:
        """The value of each text, or None if any text is new."""
        known = self._known.get(way)
        if known is None:
            return None
        values = _looked_up(texts, known)
        if values.null_count() > texts.null_count():
            without_value = texts.filter(values.is_null()).drop_nulls()
            if not without_value.is_in(known["raw"].implode()).all():
                return None
        return values

    def query(self, texts: pl.Series, query: Sql) -> pl.Series:
        """As `read`, where a query gives the `value` of each `raw` in the table `texts`."""
        return self.read(texts, query, lambda new_texts: self.ask(query, new_texts))

    def ask(self, query: Sql, texts: pl.Series) -> pl.DataFrame:
        return self._db.frame(query, texts=texts.to_frame("raw"))


def _looked_up(texts: pl.Series, known: pl.DataFrame) -> pl.Series:
    return texts.replace_strict(known["raw"], known["value"], default=None, return_dtype=known["value"].dtype)
