"""Reserves one segment alone, by the steps of a run, so that its figures needn't wait for the other segments."""

from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import cast

from ..params.segments import Segment
from ..params.settings import Settings
from ..reports.stored import Stored
from ..reports.stored_settings import StoredSettings
from ..store.folder import Store
from ..store.records import Manifest, SourceFile
from ..tasks.movement.factor_choices import factor_choices
from ..tasks.reserving.best_estimate import best_estimate
from .engine.graph import upstream
from .engine.runner import Resources, Runner
from .valuation import evaluate, open_runner


@dataclass(frozen=True, kw_only=True)
class Preview(Stored):
    """The tables up to the step `best_estimate`, and `factor_choices`. Those of these two steps have one segment."""

    segment: str
    keys: Segment

    @cached_property
    def settings(self) -> StoredSettings:
        """They are not checked again, since a treaty may name a segment that is left out."""
        return cast(StoredSettings, self.manifest["settings"])

    @property
    def reserve(self) -> float:
        return self.total("ultimates", "reserve")


class Previews:
    """Reads each source and each earlier version once, until `forget` is called."""

    def __init__(self, store: Store, folder: Path) -> None:
        self._store = store
        self._folder = folder
        self._open = ExitStack()
        self._resources: Resources | None = None

    def of(self, settings: Settings, segment: str) -> Preview:
        if self._resources is None:
            self._resources = self._open.enter_context(open_runner(settings, self._store, self._folder)).resources
        # The triangles are those of all the segments, since a row of a segment that the settings lack is refused.
        of_all = Runner(settings, self._resources)
        evaluate(of_all, upstream(best_estimate))

        keys = settings.segments[segment]
        alone = settings.model_copy(update={"segments": {segment: keys}})
        runner = of_all.going_on_with(alone)
        runner.run(best_estimate)
        runner.run(factor_choices)
        manifest = {"tables": runner.tables(), "settings": alone.model_dump(mode="json")}  # all that is read of one
        return Preview(self._store, cast(Manifest, manifest), segment=segment, keys=keys)

    @property
    def sources_read(self) -> dict[str, list[SourceFile]]:
        return dict(self._resources.sources.files_read) if self._resources else {}

    def forget(self) -> None:
        self._resources = None
        self._open.close()
