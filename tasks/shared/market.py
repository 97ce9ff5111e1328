"""Discounts each segment's cash flows on the curve of its currency, and converts them to the reporting currency."""

import numpy as np
import polars as pl

from ...errors import MethodError
from ...methods.arrays import Vector
from ...methods.curve import Curve
from .frames import vector


class Market:
    """Each segment's currency, exchange rate and risk-free curve, from the two tables of the `curve` step.

    A segment of None stands for the reporting currency. With `basic`, a method uses the basic rates, which never hold
    the volatility adjustment. Without `basic`, the rates hold the adjustment wherever the settings apply one.
    """

    def __init__(self, rates: pl.DataFrame, currencies: pl.DataFrame) -> None:
        self.currency: dict[str | None, str] = dict(currencies.select("segment", "currency").rows())
        self.exchange_rate: dict[str | None, float] = dict(currencies.select("segment", "exchange_rate").rows())
        self._curves: dict[str, Curve] = {}
        self._basic_curves: dict[str, Curve] = {}
        for (currency,), rows in rates.partition_by("currency", as_dict=True).items():
            self._curves[str(currency)] = Curve(vector(rows["rate"]))
            self._basic_curves[str(currency)] = Curve(vector(rows["basic_rate"]))

    def curve(self, segment: str | None = None, basic: bool = False) -> Curve:
        """The curve of the segment's currency."""
        curves = self._basic_curves if basic else self._curves
        return curves[self.currency[segment]]

    def discount_of(self, segment: str | None, time: Vector, basic: bool = False) -> Vector:
        """One segment's discount factor for each time. If the curve is too short, the refusal names the segment."""
        try:
            return self.curve(segment, basic).discount(time)
        except MethodError as error:
            raise MethodError(f'curve.path, for segment "{segment}": {error}') from None

    def discount(self, flows: pl.DataFrame, basic: bool = False) -> Vector:
        """The discount factor of each row, by its `segment` and `time`."""
        time = vector(flows["time"])
        factors = np.ones(flows.height)
        for currency in set(self.currency.values()):
            segments = [segment for segment in self.currency if segment and self.currency[segment] == currency]
            rows = np.flatnonzero(flows["segment"].is_in(segments).to_numpy())
            if len(rows):
                # These segments share one curve. If it is too short, the segment that pays last is the one to name.
                latest_row = int(rows[time[rows].argmax()])
                factors[rows] = self.discount_of(flows["segment"][latest_row], time[rows], basic)
        return factors

    def discounted(self, flows: pl.DataFrame) -> pl.DataFrame:
        """The cash flows with the column `discounted`, which is the present value of `undiscounted`."""
        return flows.with_columns(discounted=vector(flows["undiscounted"]) * self.discount(flows))

    def converted(self, frame: pl.DataFrame, *amounts: str) -> pl.DataFrame:
        """The table with the named amounts converted from each segment's currency to the reporting currency."""
        foreign_rates = {segment: rate for segment, rate in self.exchange_rate.items() if rate != 1}
        if not foreign_rates:
            return frame
        return frame.with_columns(pl.col(amounts) * pl.col("segment").replace_strict(foreign_rates, default=1.0))
