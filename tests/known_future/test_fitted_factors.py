"""A book whose factors lie on an exponential curve, apart from one late payment that will not recur.

The insurer of the other known-future tests has no such curve, so fitted factors have a book of their own.
"""

import numpy as np
import polars as pl
import pytest

from bestimate.methods.periods import MONTHS_IN, Periods
from support import slow

METHODS = ["chain_ladder", "bornhuetter_ferguson", "benktander"]
CASES = [(grain, method, measure) for grain in MONTHS_IN for method in METHODS for measure in ("paid", "incurred")]
YEARS = 6


@pytest.mark.parametrize(("grain", "method", "measure"), [CASES[0], CASES[15], *slow(*CASES[1:15], *CASES[16:])])
def test_fitted_factors_and_their_tail_give_the_true_reserve(book, grain, method, measure):
    periods = Periods(MONTHS_IN[grain])
    count = YEARS * periods.per_year
    years = np.arange(count + 200) / periods.per_year
    true_amounts = 1000 * np.cumprod(np.append(1.0, 1 + 0.8 / periods.per_year * 0.4**years))
    origin, development = np.nonzero(np.add.outer(np.arange(count), np.arange(count)) < count)
    amounts = true_amounts[development]
    # The oldest origin has a fall in its last period, which has no logarithm, and so is no part of the fit.
    amounts[development == count - 1] *= 0.9
    labels = np.array([periods.label(2026 * periods.per_year - count + number) for number in range(count)])
    cells = {"paid": amounts} if measure == "paid" else {"paid": amounts / 2, "incurred": amounts}
    book.source(
        "triangles",
        pl.DataFrame({"segment": "motor", "origin": labels[origin], "development": development, **cells}).write_csv(),
    )
    book.source(
        "premiums",
        pl.DataFrame({"segment": "motor", "origin": labels, "earned_premium": true_amounts[-1] / 0.7}).write_csv(),
    )
    book.motor(grain=grain, method=method, measure=measure, prior_loss_ratio=0.7)
    book.motor(fitted_factors=[{"from_development": count - 2}], tail={"method": "exponential", "periods": 201})
    assert book.table("ultimates")["ultimate"].to_list()[1:] == pytest.approx(
        [true_amounts[-1]] * (count - 1), rel=1e-6
    )
