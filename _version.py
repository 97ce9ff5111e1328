"""A stored version, for Python and for notebooks."""

import datetime
import os
import warnings
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from .errors import InputError, suggestion
from .store.folder import Store
from .store.records import Manifest
from .store.versions import (
    heading,
    is_trial,
    newest_to_compare,
    public_tables,
    read_table,
    require_table,
    valuation_date,
    version_before,
)

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

    from ._notebook import Comparison, Explanation
    from .reports.stored import Stored


class Version:
    """One valuation, as it was published, or a trial that was not."""

    def __init__(self, store: Store, manifest: Manifest) -> None:
        self._store = store
        self._manifest = manifest

    @property
    def number(self) -> int | None:
        """The version's number in its store, counted from 1. A trial has none."""
        return None if is_trial(self._manifest) else self._manifest["version"]

    @property
    def date(self) -> datetime.date:
        """The valuation date."""
        return datetime.date.fromisoformat(valuation_date(self._manifest))

    @property
    def entity(self) -> str:
        """The name of the insurer that was valued."""
        return str(self._manifest["settings"]["valuation"]["entity"])

    @property
    def currency(self) -> str:
        """The reporting currency."""
        return str(self._manifest["settings"]["valuation"]["currency"])

    @property
    def tables(self) -> list[str]:
        """The names that `table` takes."""
        return public_tables(self._manifest)

    def table(self, name: str) -> "pl.DataFrame":
        """A result table, such as `technical_provisions`."""
        require_table(self._manifest, name)
        return read_table(self._store, self._manifest["tables"][name])

    def chart(self, name: str, segment: str | None = None) -> "Figure":
        """A chart of the report, such as `movement`, or `development` for a segment."""
        from .reports.valuation.charts import OF_A_SEGMENT, OF_ALL

        if name in OF_ALL:
            chart = OF_ALL[name](self._stored)
        elif name in OF_A_SEGMENT:
            chart = OF_A_SEGMENT[name](self._stored, self._segment_to_chart(name, segment))
        else:
            known = [*OF_ALL, *OF_A_SEGMENT]
            raise InputError(f'There is no chart "{name}".{suggestion(name, known)} The charts are {", ".join(known)}.')
        if chart is None:
            raise InputError(
                f'{heading(self._manifest).partition(":")[0]} has no data for the chart "{name}". Turn on the step '
                "that gives it."
            )
        return chart

    def explain(
        self,
        line: int | None = None,
        *,
        segment: str | None = None,
        origin: int | str | None = None,
        development: int | None = None,
    ) -> "Explanation":
        """Traces the provisions of a `line`, or the ultimate of a segment's `origin`, as `bestimate explain` does."""
        from ._notebook import Explanation
        from .reports.explain_line import explain_line
        from .reports.explain_origin import Origin

        if line is not None and segment is None and origin is None and development is None:
            return Explanation(explain_line(self._stored, line))
        if line is not None or segment is None or origin is None:
            raise InputError("Give either line, or segment with origin.")
        of_origin = Origin.find(self._stored, segment, str(origin), development)
        return Explanation(of_origin.tree(), of_origin)

    def diff(
        self, before: "Version | int | str | datetime.date | None" = None, *, attribute: bool = False
    ) -> "Comparison":
        """What has changed since another version of the store, as `bestimate diff` shows it.

        By default that is the version before this one, and for a trial the newest. `attribute` also splits the change
        among its causes, by valuing each in turn.
        """
        from ._notebook import comparison_of
        from .reports.difference import difference
        from .reports.stored import Stored
        from .sql.database import working_database

        if not isinstance(before, Version):
            earlier = version_before(self._store, self._manifest, before)
        elif before._store.root.resolve() == self._store.root.resolve():
            earlier = before._manifest
        else:
            raise InputError(
                f"The versions are in {before._store.shown} and {self._store.shown}. Name two of one store."
            )
        with working_database() as db:
            differences = difference(Stored(self._store, earlier), self._stored, db)
        if not attribute:
            return comparison_of(differences, attribution=None)
        from .flows.attribution import revalue

        return comparison_of(differences, revalue.attribute(self._store, earlier, self._manifest))

    def triangle(self, segment: str, measure: str | None = None, view: str = "cumulative") -> "pl.DataFrame":
        """A segment's triangle with a row for each origin: `cumulative`, `incremental`, or its `ratios` and factors."""
        from .reports.triangles import in_view

        return in_view(self._stored, self._stored.segment_named(segment), measure, view).frame()

    def report(self, path: str | os.PathLike[str]) -> Path:
        """Writes the valuation report as one HTML file, and gives its path."""
        from .flows.writing import write_report

        _warn(write_report(self._stored, Path(path)))
        return Path(path)

    def export(self, path: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Writes the templates and tables, as a workbook if the name ends in .xlsx, or else as CSV files."""
        from .flows.writing import write_export

        _warn(write_export(self._stored, Path(path), force))
        return Path(path)

    def workings(self, path: str | os.PathLike[str], segment: str | None = None) -> Path:
        """Writes the calculation as a workbook of live formulas, and gives its path."""
        from .flows.writing import write_workings

        _warn(write_workings(self._stored, Path(path), segment))
        return Path(path)

    def _segment_to_chart(self, chart: str, segment: str | None) -> str:
        """The segment that is named. A version with only one segment needs no name."""
        names = list(self._stored.settings["segments"])
        if segment is None and len(names) > 1:
            raise InputError(f'The chart "{chart}" is of one segment. Name one, such as "{names[0]}".')
        return self._stored.segment_named(segment or names[0])

    @cached_property
    def _stored(self) -> "Stored":
        from .reports.stored import Stored

        return Stored(self._store, self._manifest)

    @cached_property
    def _newest_beside_trial(self) -> Manifest | None:
        """The version whose change a trial shows."""
        if not is_trial(self._manifest):
            return None
        newest = newest_to_compare(self._store, valuation_date(self._manifest))
        return newest if newest and newest["settings"]["valuation"]["currency"] == self.currency else None

    def _repr_html_(self) -> str:
        from .reports.difference import change_by_line
        from .reports.stored import Stored
        from .reports.valuation.page import frames_as_html, summary

        newest = self._newest_beside_trial
        if newest is None:
            return summary(self._stored)
        change = change_by_line(Stored(self._store, newest), self._stored)
        return summary(self._stored) + frames_as_html({f"The change from version {newest['version']}": change})

    def __repr__(self) -> str:
        newest = self._newest_beside_trial
        if newest is None:
            return f"<{heading(self._manifest)}>"
        change = self._manifest["technical_provisions"] - newest["technical_provisions"]
        return f"<{heading(self._manifest)}, with provisions {change:+,.2f} from version {newest['version']}>"


def _warn(remarks: list[str]) -> None:
    for remark in remarks:
        warnings.warn(remark, stacklevel=3)
