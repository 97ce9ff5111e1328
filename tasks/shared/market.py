"""Each segment's curve and exchange rate."""

import numpy as np
import polars as pl

from ...errors import MethodError
from ...methods.arrays import Vector
from ...methods.curve import Curve
from .frames import vector


class Market:
    """A segment of None stands for the reporting currency."""

    def __init__(self, rates: pl.DataFrame, currencies: pl.DataFrame) -> None:
        self.currency: dict[str | None, str] = dict(currencies.select("segment", "currency").rows())
        self.exchange_rate: dict[str | None, float] = dict(currencies.select("segment", "exchange_rate").rows())
        self._curves = {
            (currency, basic): Curve(vector(rows["basic_rate" if basic else "rate"]))
            for (currency,), rows in rates.partition_by("currency", as_dict=True).items()
            for basic in (False, True)
        }

    def curve(self, segment: str | None = None, basic: bool = False) -> Curve:
        return self._curves[self.currency[segment], basic]

    def discount_of(self, segment: str | None, time: Vector, basic: bool = False) -> Vector:
        try:
            return self.curve(segment, basic).discount(time)
        except MethodError as error:
            raise MethodError(f'curve.path, for segment "{segment}": {error}') from None

    def discount(self, flows: pl.DataFrame, basic: bool = False) -> Vector:
        """The factor of each row, by its `segment` and `time`."""
        time, factors = vector(flows["time"]), np.ones(flows.height)
        for currency in set(self.currency.values()):
            own = flows["segment"].is_in([name for name, its in self.currency.items() if its == currency and name])
            if len(rows := np.flatnonzero(own.to_numpy())):
                factors[rows] = self.discount_of(flows["segment"][int(rows[time[rows].argmax()])], time[rows], basic)
        return factors

    def discounted(self, flows: pl.DataFrame) -> pl.DataFrame:
        return flows.with_columns(discounted=vector(flows["undiscounted"]) * self.discount(flows))

    def converted(self, frame: pl.DataFrame, *amounts: str) -> pl.DataFrame:
        """From each segment's currency to the reporting one."""
        foreign = {name: rate for name, rate in self.exchange_rate.items() if rate != 1}
        if not foreign:
            return frame
        return frame.with_columns(pl.col(amounts) * pl.col("segment").replace_strict(foreign, default=1.0))
