"""Values each state on the way from one version to another, and gives each cause the change that it makes."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import polars as pl

from ...errors import InputError, MethodError
from ...params.load import validate
from ...store.folder import Store
from ...store.records import Manifest
from ...store.versions import read_table, valuation_date
from ...tasks.provisions.technical_provisions import technical_provisions
from ...tasks.shared.frames import vector
from ..engine.earlier import EarlierVersions
from ..engine.runner import Runner
from ..engine.source_files import MixedSources, SourceFiles
from ..recompute import has_same_code
from ..request import Listener
from ..valuation import evaluate, open_runner
from .causes import Between, Cause

FIGURES = (
    "claims_provision",
    "premium_provision",
    "best_estimate",
    "risk_margin",
    "technical_provisions",
    "recoverables",
    "net_technical_provisions",
)
HALF_A_CENT = 0.005
Totals = dict[str, float]  # each of those figures, over all lines


def attribute(store: Store, before: Manifest, after: Manifest, listener: Listener | None = None) -> pl.DataFrame:
    """A row for each `cause`, in the order in which they are applied, with its change in each figure.

    The changes add up to the difference of the stored figures. The work is done in an empty store elsewhere.
    """
    currencies = [manifest["settings"]["valuation"]["currency"] for manifest in (before, after)]
    if currencies[0] != currencies[1]:
        raise InputError(
            f"The versions are in {' and '.join(currencies)}, so their change has no meaning. Name two in one currency."
        )
    between = Between(before, after)
    first = _stored_totals(store, before)
    last = _stored_totals(store, after)
    with (
        tempfile.TemporaryDirectory() as folder,
        open_runner(validate(before["settings"]), Store(Path(folder)), (store, before)) as runner,
    ):
        changes, reached = _Walk(between, runner, listener).changes(first)

    rest = {figure: last[figure] - reached[figure] for figure in FIGURES}
    if not has_same_code(after):  # then what today's code leaves is that release's too
        of_release = changes[next(iter(changes))]
        for figure in FIGURES:
            of_release[figure] += rest[figure]
    elif any(abs(amount) > HALF_A_CENT for amount in rest.values()):
        changes["not explained"] = rest
    return pl.DataFrame([{"cause": name, **change} for name, change in changes.items()])


class _Walk:
    """The states between two versions. They share one store, so each redoes only what its cause touches."""

    def __init__(self, between: Between, runner: Runner, listener: Listener | None) -> None:
        self._between = between
        self._resources = runner.resources
        self._listener = listener
        self._refusal = ""  # of the last state that couldn't be valued

    def changes(self, start: Totals) -> tuple[dict[str, Totals], Totals]:
        """The change by each cause, under the cause's name, and the figures after the last."""
        waiting = self._between.causes()
        applied: list[Cause] = []
        changes = {}
        reached = start
        while waiting:
            if self._listener:
                self._listener(waiting[0].name, len(applied), len(applied) + len(waiting))
            together, totals = self._next_state(applied, waiting)
            name = " together with ".join(cause.name for cause in together)
            changes[name] = {figure: totals[figure] - reached[figure] for figure in FIGURES}
            reached = totals
            applied += together
            waiting = [cause for cause in waiting if cause not in together]
        return changes, reached

    def _next_state(self, applied: list[Cause], waiting: list[Cause]) -> tuple[list[Cause], Totals]:
        """The next cause alone, or else with the fewest later ones that it needs, as a new segment needs its claims."""
        totals = self._totals([*applied, waiting[0]])
        if totals is not None:
            return waiting[:1], totals

        together = waiting
        totals = self._totals([*applied, *together])
        if totals is None:
            raise InputError(
                "Today's code refuses the later version's settings or data, so its change can't be "
                f"attributed:\n{self._refusal}"
            )
        for cause in reversed(waiting[1:]):
            fewer = [other for other in together if other != cause]
            without_it = self._totals([*applied, *fewer])
            if without_it is not None:
                together = fewer
                totals = without_it
        return together, totals

    def _totals(self, applied: Sequence[Cause]) -> Totals | None:
        """The figures of the earlier version with these causes applied. None if that state is refused."""
        before = self._between.before
        after = self._between.after
        later_sources = frozenset(key for cause in applied for key in cause.sources)
        sources = MixedSources(SourceFiles.of_version(before), SourceFiles.of_version(after), later_sources)
        pinned = after.get("earlier", {}) | before.get("earlier", {})
        if any(cause.takes_earlier_versions for cause in applied):
            pinned |= after.get("earlier", {})
        earlier = EarlierVersions(self._resources.earlier.store, pinned)

        document = self._between.document(applied)
        if "curve" not in later_sources and not document["curve"]["accept_date"] and document["curve"]["path"]:
            document["curve"]["accept_date"] = valuation_date(before)  # the earlier curve serves until its turn
        try:
            runner = Runner(validate(document), replace(self._resources, sources=sources, earlier=earlier))
            evaluate(runner, [technical_provisions])
        except (InputError, MethodError) as refusal:
            self._refusal = str(refusal)
            return None
        return _totals_of(runner.frame("technical_provisions"))


def _stored_totals(store: Store, manifest: Manifest) -> Totals:
    return _totals_of(read_table(store, manifest["tables"]["technical_provisions"]))


def _totals_of(provisions: pl.DataFrame) -> Totals:
    return {figure: float(vector(provisions[figure]).sum()) for figure in FIGURES}
