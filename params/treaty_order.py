"""The order in which a segment's treaties apply, and the programmes that can't be applied."""

from collections.abc import Iterator, Sequence
from itertools import takewhile

from .keys import SHARE_TOLERANCE
from .reinsurance import Treaty


def in_order(treaties: Sequence[Treaty], segment: str) -> list[list[int]]:
    """A segment's treaties, by their places in the list. Each group applies to what the groups before it leave.

    Without `order`, they apply as listed, and neighbours of one type apply side by side.
    """
    groups: dict[int, list[int]] = {}
    previous: Treaty | None = None
    for number, treaty in enumerate(treaties):
        if not treaty.covers(segment):
            continue
        if treaty.order is not None:
            order = treaty.order
        elif previous and previous.type == treaty.type and previous.per == treaty.per:
            order = len(groups) - 1
        else:
            order = len(groups)
        groups.setdefault(order, []).append(number)
        previous = treaty
    return [groups[order] for order in sorted(groups)]


def groups_before(treaties: Sequence[Treaty], number: int, segment: str) -> list[list[int]]:
    """The groups of a segment's treaties that apply before the treaty with this place in the list."""
    return list(takewhile(lambda group: number not in group, in_order(treaties, segment)))


def with_annual_terms_before(treaties: Sequence[Treaty], number: int, segment: str) -> list[int]:
    """Of the treaties in `groups_before`, the layers that have annual terms."""
    earlier = [earlier for group in groups_before(treaties, number, segment) for earlier in group]
    return [layer for layer in earlier if treaties[layer].has_annual_terms]


def in_overall_order(treaties: Sequence[Treaty]) -> list[int]:
    """The treaties' places in the list, so that each comes after those that apply before it in any segment."""
    return sorted(range(len(treaties)), key=lambda number: (treaties[number].order or 0, number))


def programme_conflicts(treaties: Sequence[Treaty], segment: str) -> Iterator[str]:
    """Why a segment's treaties can't be applied together."""
    covering = [treaty for treaty in treaties if treaty.covers(segment)]
    with_an_order = [treaty for treaty in covering if treaty.order is not None]
    if 0 < len(with_an_order) < len(covering):
        yield f'only some treaties of segment "{segment}" have an order. Give an order to all of them, or to none.'
        return
    if [treaty.type for treaty in covering].count("as_booked") > 1:
        yield f'two treaties are as_booked for segment "{segment}", whose ceded amounts would count twice. Keep one.'
    earlier_types: set[str] = set()
    for numbers in in_order(treaties, segment):
        group = [treaties[number] for number in numbers]
        types = {treaty.type for treaty in group}
        if "excess_of_loss" in types and "as_booked" in earlier_types:
            yield (
                f'an excess of loss of segment "{segment}" comes after a treaty that is as_booked. Put the excess of '
                "loss first."
            )
        earlier_types.update(types)
        # The cover grows only when a treaty starts, so those days are enough to look at.
        for day in {treaty.first_day for treaty in group}:
            yield from _ceded_twice([treaty for treaty in group if treaty.runs_on(day)], day.year, segment)


def _ceded_twice(side_by_side: Sequence[Treaty], year: int, segment: str) -> Iterator[str]:
    ceded_share = sum(treaty.share_of(year) for treaty in side_by_side if treaty.is_proportional)
    if ceded_share > 1 + SHARE_TOLERANCE:
        yield f'together they cede {ceded_share:.0%} of segment "{segment}". Lower a share, or give them an order.'
    retentions = [treaty.retention for treaty in side_by_side if treaty.retention is not None]
    for retention in retentions:
        layers = [treaty for treaty in side_by_side if _pays_just_above(treaty, retention)]
        placed_per_claim = sum(layer.placed for layer in layers if layer.per == "claim")
        placed_per_event = sum(layer.placed for layer in layers if layer.per == "event")
        if max(placed_per_claim, placed_per_event) > 1 + SHARE_TOLERANCE:
            yield f'two layers of segment "{segment}" overlap at {retention:,.0f}. Correct them, or give them an order.'
            return


def _pays_just_above(treaty: Treaty, amount: float) -> bool:
    if treaty.retention is None or amount < treaty.retention:
        return False
    return treaty.limit is None or amount < treaty.retention + treaty.limit
