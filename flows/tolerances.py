"""How closely a figure that is computed again must agree with the stored one.

Another processor, system or release of numpy rounds the last digits differently. A search for a best fit magnifies
that, since it stops wherever the fit is too flat to improve.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ..methods.arrays import Mask

# These are relative to the figure.
ROUNDING = 1e-9
SEARCHED_TAIL = 1e-6  # of all that follows from the generalised Bondy tail, whose exponent is searched for
FITTED_OR_SIMULATED = 1e-4
SIMULATION_ERROR = 0.5  # of a simulation's standard error, which rests on only a few of its years

# A figure that should be nil is what rounding leaves of larger ones, so it is measured against its column's largest.
OF_LARGEST_IN_COLUMN = 1e-12
NEGLIGIBLE = 1e-9

TOLERANCE_OF_TABLE = {
    "tail_fits": SEARCHED_TAIL,
    "backtest": SEARCHED_TAIL,
    "backtest_periods": SEARCHED_TAIL,
    "claim_fits": FITTED_OR_SIMULATED,
    "premium_risk": FITTED_OR_SIMULATED,
    "loss_distribution": FITTED_OR_SIMULATED,
    "capital_comparison": FITTED_OR_SIMULATED,
    "usp": FITTED_OR_SIMULATED,
    "reserve_risk": FITTED_OR_SIMULATED,
    "reserve_risk_by_origin": FITTED_OR_SIMULATED,
    "reserve_risk_total": FITTED_OR_SIMULATED,
}
# The last digit of a fitted parameter can change which claims are drawn. So these agree within their standard error.
STANDARD_ERROR_OF = {"simulated_var": "simulated_var_error", "net_simulated_var": "net_simulated_var_error"}
# These texts hold rounded figures, as in "mu = 7.5, sigma = 1.2".
FIGURES_IN_TEXT = {"claim_fits": ("parameters",), "premium_risk": ("frequency", "severity")}
FIGURE = r"-?\d+(\.\d+)?(e[-+]?\d+)?"


@dataclass(frozen=True)
class Tolerance:
    """For one stored table."""

    table: str
    stored: pl.DataFrame
    at_least: float = ROUNDING

    def agrees(self, stored: pl.Series, recomputed: pl.Series) -> Mask:
        """For each row, whether some of a stored column's values agree with today's. Two nulls are equal."""
        if stored.name in FIGURES_IN_TEXT.get(self.table, ()):
            return self._texts_agree(stored, recomputed)
        if not stored.dtype.is_float():
            return stored.eq_missing(recomputed).to_numpy()
        magnitudes = pl.col(stored.name).abs()
        largest = self.stored.select(magnitudes.filter(magnitudes.is_finite()).max()).item() or 0.0
        absolute = max(NEGLIGIBLE, OF_LARGEST_IN_COLUMN * largest)
        relative = self._relative(stored.name)
        is_close = np.isclose(stored.to_numpy(), recomputed.to_numpy(), rtol=relative, atol=absolute, equal_nan=True)
        return np.asarray(is_close)

    def _relative(self, column: str) -> float:
        of_table = max(self.at_least, TOLERANCE_OF_TABLE.get(self.table, ROUNDING))
        if column in STANDARD_ERROR_OF.values():
            return SIMULATION_ERROR
        if column in STANDARD_ERROR_OF:
            relative_error = pl.col(STANDARD_ERROR_OF[column]) / pl.col(column)
            largest_error: float | None = self.stored.filter(pl.col(column) > 0).select(relative_error.max()).item()
            return max(of_table, largest_error or 0.0)
        return of_table

    def _texts_agree(self, stored: pl.Series, recomputed: pl.Series) -> Mask:
        """The words must be the same, and each figure close."""
        has_same_words = stored.str.replace_all(FIGURE, "#").eq_missing(recomputed.str.replace_all(FIGURE, "#"))
        stored_figures = _figures_in(stored)
        todays_figures = _figures_in(recomputed.zip_with(has_same_words, stored))
        gaps = (stored_figures - todays_figures).list.eval(pl.element().abs())
        allowed_gaps = stored_figures.list.eval(pl.element().abs()) * self._relative(stored.name)
        has_close_figures = ((gaps - allowed_gaps).list.max() <= NEGLIGIBLE).fill_null(True)
        return (has_same_words & has_close_figures).to_numpy()


def _figures_in(texts: pl.Series) -> pl.Series:
    return texts.str.extract_all(FIGURE).cast(pl.List(pl.Float64))
