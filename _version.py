"""A stored version, for Python and for notebooks."""

import datetime
from functools import cached_property
from typing import TYPE_CHECKING

from .errors import InputError, suggestion
from .store.folder import Store
from .store.records import Manifest
from .store.versions import heading, public_tables, read_table, require_table, valuation_date

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

    from .reports.stored import Stored


class Version:
    """One valuation, as it was published."""

    def __init__(self, store: Store, manifest: Manifest) -> None:
        self._store = store
        self._manifest = manifest

    @property
    def number(self) -> int:
        """The version's number in its store, counted from 1."""
        return self._manifest["version"]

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
                f'Version {self.number} has no data for the chart "{name}". Turn on the step that gives it.'
            )
        return chart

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

    def _repr_html_(self) -> str:
        from .reports.valuation.page import summary

        return summary(self._stored)

    def __repr__(self) -> str:
        return f"<{heading(self._manifest)}>"
