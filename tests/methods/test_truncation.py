"""Missing early payments, on a triangle whose true ones are known."""

import numpy as np

from bestimate.methods.truncation import with_early_payments_in_part_period
from support import matrix


def test_a_known_first_payment_is_restored_whatever_the_part_period_holds():
    # Every origin pays 100, 50 and 10 in whole periods. The oldest lacks its first payment.
    truncated = matrix("nan 50 60 61 / 100 150 157 / 100 111 / 33")
    restored = with_early_payments_in_part_period(truncated, np.array([1, 0, 0, 0]), age=np.array([3, 2, 1, 0]))
    np.testing.assert_allclose(restored, matrix("100 150 160 161 / 100 150 157 / 100 111 / 33"))
