"""The reasons for those of a segment's judgements that are single keys, and so have no entry to hold a reason."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any

from pydantic import Field, field_validator

from ..errors import suggestion
from .keys import AS_TABLE, AS_VALUE, BY_FORM, Keys, Text

OTHER = "other"  # the name of the reason for every judgement that has none of its own
LOADINGS = ("enid_loading", "excess_inflation", "overhead_expense_ratio", "investment_expense_ratio", "overheads")
# The keys whose values depart from the plain paid chain ladder.
JUDGED_KEYS = (
    "method", "measure", "selection", "average", "last", "origins", "drop_highest", "drop_lowest", "fitted_factors",
    "tail", "pattern", "restate_settlement", "restate_case_reserves", "inflation", "prior_loss_ratio", "trend", "decay",
    "recent_decay", "ibnr_ratio", "coefficient", "late_claims", "auto_model", "payments_since", "seasonality",
    "large_claims", "recoveries", "allocated_expenses", "events", *LOADINGS,
)  # fmt: skip
TAILS = ("tail", "paid_tail", "incurred_tail")  # which are one judgement


class ReasonKeys(Keys):
    reason: Annotated[Annotated[Text, AS_VALUE] | Annotated[dict[str, Text], AS_TABLE], BY_FORM] | None = Field(
        default=None,
        description="Why the keys depart from the plain paid chain ladder, as the result table `judgements` records "
        "it: one text for all the judgements without a reason of their own, or a table by key, such as `{ method = "
        '"...", last = "...", other = "..." }`.',
    )

    @field_validator("reason")
    @classmethod
    def _of_judged_keys(cls, reason: str | dict[str, str] | None) -> str | dict[str, str] | None:
        for key in _by_key(reason):
            if key not in (*JUDGED_KEYS, OTHER):
                raise ValueError(
                    f'"{key}" is not the key of a judgement.{suggestion(key, JUDGED_KEYS)} Name one of '
                    f"{', '.join(JUDGED_KEYS)}, or {OTHER}."
                )
        return reason

    def reason_for(self, key: str) -> str | None:
        reasons = _by_key(self.reason)
        return reasons.get(key, reasons.get(OTHER))


def _by_key(reason: Any) -> dict[str, Any]:
    if reason is None:
        return {}
    return reason if isinstance(reason, dict) else {OTHER: reason}


def with_defaults(defaults: Mapping[str, Any], own: Mapping[str, Any]) -> dict[str, Any]:
    """A segment's keys over `[defaults]`. A default's reason holds only where that default does."""
    merged = {**defaults, **own}
    replaced = judgements_among(own)
    if "tail" in replaced and "tail_reason" not in own:
        merged.pop("tail_reason", None)
    if "reason" not in defaults:
        return merged

    reasons = defaults["reason"]
    if not isinstance(reasons, dict):
        reasons = dict.fromkeys(judgements_among(defaults), reasons)
    inherited = {key: text for key, text in reasons.items() if key not in replaced}
    return merged | {"reason": inherited | _by_key(own.get("reason"))}


def judgements_among(keys: Iterable[str]) -> list[str]:
    judgements = ["tail" if key in TAILS else key for key in keys]
    return [key for key in judgements if key in JUDGED_KEYS]
