"""The common-shock model, against sums worked by hand."""

import numpy as np
import pytest

from bestimate.methods.common_shock import CommonShock


def test_the_normal_quantile_of_one_counterparty_by_hand():
    model = CommonShock(losses=np.array([100.0]), probabilities=np.array([0.1]))
    # The mean is 10, the deviation is 100 x the root of 0.1 x 0.9, and the normal quantile at 99.5% is 2.5758.
    assert model.normal_quantile(0.995) == pytest.approx(10 + 2.5758 * 30, abs=0.01)
