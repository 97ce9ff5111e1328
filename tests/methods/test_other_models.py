"""The older capital models, against sums worked by hand."""

import numpy as np
import pytest

from bestimate.methods.other_models import cea_capital, fixed_ratio
from bestimate.params import rules


@pytest.mark.parametrize(("correlation", "combined"), [(0, 50), (1, 70), (0.5, 3700**0.5)])
def test_the_cea_factor_applies_to_the_combined_volumes_by_hand(correlation, combined):
    assert cea_capital(np.array([30.0, 40.0]), 0.1, correlation) == pytest.approx(0.1 * combined)


@pytest.mark.parametrize(("basis", "gross_margin"), [("premiums", 9 + 1.6), ("claims", 13 + 2.3)])
def test_solvency_i_has_two_indices_and_credits_half_for_reinsurance_at_most_by_hand(basis, gross_margin):
    assert fixed_ratio(60, 50, rules.solvency_i_indices(basis), retention_rate=0.2) == pytest.approx(gross_margin / 2)
