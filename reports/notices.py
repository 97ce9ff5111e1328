"""Sorts a version's notices into those to decide and those that can be folded away, and words them for a reader."""

from dataclasses import dataclass

import polars as pl

from ..errors import some

# Two notices of one code say the same if they differ only in their figures and in their lists of origins.
FIGURES = r"and [\d,]+ more|\d[\dQHM]*|[\s.,%+-]"
MOST_SEGMENTS_NAMED = 5


@dataclass(frozen=True)
class SortedNotices:
    """The rows of the table `notices`, each in one of four groups. Every group keeps the table's order."""

    to_decide: pl.DataFrame
    immaterial: pl.DataFrame
    accepted: pl.DataFrame
    notes: pl.DataFrame

    @classmethod
    def of(cls, notices: pl.DataFrame, materiality: float | None) -> "SortedNotices":
        """The small notices of a code are immaterial only if they are so together.

        A notice whose amount is unknown is never immaterial. Nor is one of release 0.1.0, which has no severity.
        """
        limit = materiality or 0
        is_accepted = pl.col("accepted").is_not_null()
        is_note = pl.col("severity").eq_missing("note")
        is_small = (pl.col("amount") < limit).fill_null(False) & ~is_accepted
        is_immaterial = is_small & (pl.col("amount").filter(is_small).sum().over("code") < limit)
        return cls(
            to_decide=notices.filter(~is_accepted, ~is_note, ~is_immaterial),
            immaterial=notices.filter(~is_accepted, ~is_note, is_immaterial),
            accepted=notices.filter(is_accepted),
            notes=notices.filter(~is_accepted, is_note),
        )


def said_once(notices: pl.DataFrame, currency: str, keep_figures: bool = False, in_words: bool = False) -> list[str]:
    """A text for each notice, the largest first. One that holds for several segments is given once, with its total.

    Such a text has the figures of its largest segment. With `keep_figures`, only notices of the very same words are
    joined. A text that is `in_words` doesn't give its code.
    """
    wording = pl.col("message")
    if not keep_figures:
        wording = pl.when(pl.col("segment").is_null()).then(wording).otherwise(wording.str.replace_all(FIGURES, ""))
    worded = notices.with_columns(wording=wording)
    # Two such notices of one segment are about different things.
    numbered = worded.with_columns(repeat=pl.int_range(pl.len()).over("code", "wording", "segment"))
    groups = numbered.partition_by("code", "wording", "repeat", "accepted", maintain_order=True)
    groups.sort(key=lambda group: -group["amount"].sum())
    return [_text_of(group, currency, in_words) for group in groups]


def _text_of(group: pl.DataFrame, currency: str, in_words: bool) -> str:
    largest = group.row(0, named=True)
    has_same_words = pl.col("message") == largest["message"]
    segments = group.filter(has_same_words)["segment"].drop_nulls().to_list()
    other_segments = group.filter(~has_same_words)["segment"].drop_nulls().to_list()

    text: str = largest["message"]
    if segments:
        text = f"{some(segments, MOST_SEGMENTS_NAMED)}: {text}"
    if other_segments:
        text += f" The same holds, with other figures, for {some(other_segments, MOST_SEGMENTS_NAMED)}."
    if largest["accepted"]:
        text += f" Accepted: {largest['accepted']}"
    if largest["code"] is None:
        return text
    label = largest["severity"] if in_words else f"{largest['severity']} {largest['code']}"
    if largest["amount"] is not None:
        label += f", {group['amount'].sum():,.0f} {currency} at stake"
    return f"{text} [{label}]"
