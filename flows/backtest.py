"""The back-test of a stored version, for any number of years. It reads the store and writes nothing."""

from typing import Any

from ..errors import InputError, report
from ..params.changes import with_changes
from ..params.load import validate
from ..reports.stored import Stored
from ..store.folder import Record, Store
from ..tasks.reserve_risk.backtest import BacktestTables, backtest
from ..tasks.step import SettingsSlot, TableSlot
from .engine.ingredients import groups, in_form


def backtest_of(store: Store, manifest: Record, years: int) -> BacktestTables:
    stored = Stored(store, manifest)
    settings = validate(with_changes(manifest["settings"], {"backtest": {"years": years}}))
    arguments: dict[str, Any] = {}
    for name, slot in backtest.arguments.items():
        if isinstance(slot, TableSlot):
            arguments[name] = stored.frame(slot.name)
        elif isinstance(slot, SettingsSlot):
            arguments[name] = in_form(slot, {entry: group for _, entry, group in groups(slot, settings)})
    tested = backtest(**arguments)
    if tested.ranking.is_empty():
        raise InputError(
            report([f"{segment}: {message}" for _, segment, message in tested.notices.rows()], "Try fewer --years.")
        )
    return tested
