"""What each scenario changes in the settings: the user's own scenarios, and the standard set."""

from collections.abc import Iterator, Mapping
from typing import Any

from .settings import Settings

NEW_RULES = "The 2027 rules"

Changes = dict[str, Any]  # a new value for each dotted key, as `--set` takes them


def scenarios(settings: Settings) -> dict[str, Changes]:
    """By the scenario's name. The user's own takes the place of a standard one of that name."""
    changes = _standard_scenarios(settings) if settings.sensitivities.standard else {}
    for scenario in settings.scenarios:
        changes[scenario.name] = dict(_dotted(scenario.set, settings.document))
    return changes


def _dotted(changes: Mapping[str, Any], document: Mapping[str, Any], above: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads a dotted key without quotes as tables within tables. This makes one dotted key of them again."""
    for key, value in changes.items():
        dotted_key = f'{above}"{key}"' if above else key
        is_dotted_already = not above and "." in key
        if is_dotted_already or not isinstance(value, dict) or not value:
            yield dotted_key, value
            continue
        existing = document.get(key, {})
        if isinstance(existing, list) and all(name.isdigit() for name in value):
            existing = {str(number): entry for number, entry in enumerate(existing)}
        if isinstance(existing, dict):
            yield from _dotted(value, existing, f"{dotted_key}.")
        else:
            yield dotted_key, value


def _standard_scenarios(settings: Settings) -> dict[str, Changes]:
    standard: dict[str, Changes] = {
        "Rates up 100 bp": {"curve.shift": settings.curve.shift + 0.01},
        "Rates down 100 bp": {"curve.shift": settings.curve.shift - 0.01},
        "Regulatory shock up": {"curve.shock": "up"},
        "Regulatory shock down": {"curve.shock": "down"},
        "No volatility adjustment": {"curve.volatility_adjustment": False},
        "Claims inflation up 1%": _raised_in_non_life(settings, "excess_inflation", 0.01),
        "Loss ratios up 5 points": _raised_in_non_life(settings, "loss_ratio_shift", 0.05),
    }
    if settings.counterparties:
        standard["Reinsurers down one step"] = {
            f'counterparties."{name}".downgrade': counterparty.downgrade + 1
            for name, counterparty in settings.counterparties.items()
        }
    # EIOPA's answers 2144 and 3005 conflict, so the reading that is not selected is shown.
    if settings.capital.last_year_premium:
        standard["Premium risk without last year's premium"] = {"capital.last_year_premium": False}
    elif _may_know_last_years_premium(settings):
        standard["Premium risk with last year's premium"] = {"capital.last_year_premium": True}
    standard[NEW_RULES] = {"valuation.regime": "eu-2027"}
    return standard


def _may_know_last_years_premium(settings: Settings) -> bool:
    policies = settings.sources.policies
    is_stated = any(keys.earned_premium.last_year is not None for keys in settings.segments.values())
    return bool(settings.sources.premiums or (policies and policies.complete_from) or is_stated)


def _raised_in_non_life(settings: Settings, key: str, rise: float) -> Changes:
    return {
        f'segments."{name}".{key}': getattr(segment, key) + rise
        for name, segment in settings.segments.items()
        if not segment.is_annuity
    }
