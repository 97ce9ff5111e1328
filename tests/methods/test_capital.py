"""The standard formula on one undertaking, against sums worked by hand."""

import numpy as np
import pytest

from bestimate.methods.capital import Exposures, risk_mitigation_by_counterparty


def test_risk_mitigation_is_shared_by_recoverables_except_where_it_is_stated_by_hand():
    exposures = Exposures(
        recoverables=np.array([300.0, 100.0, 500.0]),
        probability_of_default=np.full(3, 0.01),
        collateral=np.zeros(3),
        name=np.arange(3),
        risk_mitigation=np.array([np.nan, np.nan, 7.0]),
    )
    assert risk_mitigation_by_counterparty(exposures, total_mitigation=40) == pytest.approx([30, 10, 7])
