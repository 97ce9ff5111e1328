"""The edit of a triangle's tail."""

from typing import Any

from ...params.development import Amounts
from ...params.method_names import spelled
from ...params.reasons import TAILS
from .edit import Developed, Draft, Edit, KeysDraft, joined

NO_TAIL = 1.0


def choose_tail(triangle: Developed, choice: float | str, fit_from: int | None = None) -> Edit:
    """`choice` is a factor, or the name of a method."""

    def change(draft: Draft, reason: str | None) -> None:
        keys = KeysDraft(draft, triangle)
        own_key = f"{triangle.measure}_tail"
        is_plain_tail = triangle.measure == keys.before.measure and keys.get(own_key) is None
        key = "tail" if is_plain_tail else own_key
        hides_plain_tail = key != "tail" and triangle.measure == keys.before.measure and keys.get("tail") is not None
        keys.set(key, _as_written(choice, fit_from, keys.get(key)), default=None if hides_plain_tail else NO_TAIL)
        _give_reason(keys, triangle, reason)

    if choice == NO_TAIL:
        return Edit(f"Take no tail on {triangle.words}", triangle.segment, change)
    named = f"the tail {spelled(choice)}" if isinstance(choice, str) else f"a tail of {choice:g}"
    return Edit(f"Take {named} on {triangle.words}", triangle.segment, change, "tail", "optional")


def _give_reason(keys: KeysDraft, triangle: Developed, reason: str | None) -> None:
    """The paid and the incurred tail are one judgement, so the other measure's reason stays beside the new one."""
    other_measure: Amounts = "incurred" if triangle.measure == "paid" else "paid"
    earlier = None
    if keys.before.tail_of(other_measure) not in (None, NO_TAIL):
        earlier = keys.before.tail_reason or keys.before.reason_for("tail")

    if not keys.has_own("tail_reason"):
        keys.give_reason("tail", reason, earlier)
    elif not any(map(keys.has_own, TAILS)):
        keys.remove("tail_reason")
    elif reason:
        keys.set("tail_reason", joined(earlier, reason))


def _as_written(choice: float | str, fit_from: int | None, before: Any) -> Any:
    """A new method keeps the number of periods over which the earlier one was extended."""
    if not isinstance(choice, str):
        return choice
    fit: dict[str, Any] = {}
    if isinstance(before, dict) and before["method"] == choice:
        fit = {key: value for key, value in before.items() if key not in ("method", "from_development")}
    elif isinstance(before, dict) and "periods" in before:
        fit["periods"] = before["periods"]
    if fit_from is not None:
        fit["from_development"] = fit_from
    return {"method": choice, **fit} if fit else choice
