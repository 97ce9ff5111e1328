"""The opening valuation's treaties, as far as they must change to be applied at another date."""

from collections.abc import Mapping, Sequence
from typing import Any

Document = dict[str, Any]  # one treaty's settings, as JSON
# Two entries are one treaty if they agree in these keys. Each further list is tried if none agrees in the one before.
SAME_TREATY = (
    ("type", "name", "start", "retention", "limit", "share"),
    ("type", "start", "retention"),
    ("type", "name", "start"),
)


def same_treaty(opening: Document, todays: Sequence[Document]) -> Document | None:
    """Today's entry for a treaty of the opening valuation, if there is one."""
    for keys in SAME_TREATY:
        for treaty in todays:
            segments_meet = not treaty["segments"] or bool({*treaty["segments"]} & {*opening["segments"]})
            if segments_meet and all(treaty[key] == opening[key] for key in keys):
                return treaty
    return None


def extended_index(opening: Mapping[str, float], todays: Mapping[str, float], last_year: int) -> dict[str, float]:
    """The opening index, with the years that it lacks. Those are data and no assumption, so they move as today's do.

    Today's index may have another base. Where it has no figure, the index stays level.
    """
    index = {int(year): level for year, level in opening.items()}
    moves = {int(year): level / todays.get(str(int(year) - 1), level) for year, level in todays.items()}
    for year in range(max(index) + 1, last_year + 1):
        index[year] = index[year - 1] * moves.get(year, 1.0)
    for year in range(min(index), min(moves, default=min(index)), -1):
        index[year - 1] = index[year] / moves.get(year, 1.0)
    return {str(year): level for year, level in sorted(index.items())}


def drop_stated_reserves(treaty: Document, unless_in: Document | None = None) -> None:
    """A ceded reserve that is stated as an amount holds only at its own date, unless it is entered again."""
    later_overrides = unless_in["overrides"] if unless_in else []

    def is_entered_again(override: Document) -> bool:
        return any(
            later["origin"].upper() == override["origin"].upper()
            and (None in (later["segment"], override["segment"]) or later["segment"] == override["segment"])
            for later in later_overrides
        )

    treaty["overrides"] = [
        override for override in treaty["overrides"] if override["reserve"] is None or is_entered_again(override)
    ]
