"""The back-test of a stored version, for any number of years. It reads the store and writes nothing."""

from dataclasses import replace
from typing import Any

from ..errors import InputError, report
from ..params.changes import with_changes
from ..params.load import validate
from ..reports.stored import Stored
from ..schemas.record import Notices
from ..store.folder import Store
from ..store.records import Manifest
from ..tasks.reserve_risk.backtest import BacktestTables, backtest
from ..tasks.step import SettingsSlot, TableSlot
from .engine.ingredients import in_form, key_groups
from .notices import ranked_notices


def backtest_of(store: Store, manifest: Manifest, years: int) -> BacktestTables:
    """Calls the step `backtest` on a version's own tables and settings."""
    stored = Stored(store, manifest)
    settings = validate(with_changes(manifest["settings"], {"backtest": {"years": years}}))
    arguments: dict[str, Any] = {}
    for name, slot in backtest.arguments.items():
        if isinstance(slot, TableSlot):
            arguments[name] = stored.frame(slot.name)
        elif isinstance(slot, SettingsSlot):
            arguments[name] = in_form(slot, {group.name: group.keys for group in key_groups(slot, settings)})

    tables = backtest(**arguments)
    if tables.ranking.is_empty():
        reasons = [f"{segment}: {message}" for segment, message in tables.notices.select("segment", "message").rows()]
        raise InputError(report(reasons, "Try fewer --years."))
    return replace(tables, notices=Notices.of(ranked_notices(tables.notices, settings)))
