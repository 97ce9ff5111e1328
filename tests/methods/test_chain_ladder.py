"""The chain ladder in terms of its pattern, against sums worked by hand."""

import numpy as np
import pytest

from bestimate.methods.chain_ladder import development_pattern, grossed_up


def test_by_hand_factors_of_two_and_a_tail_of_a_quarter_give_shares_of_20_40_and_80_percent():
    assert development_pattern([2.0, 2.0], tail=1.25) == pytest.approx([0.2, 0.4, 0.8])


def test_by_hand_30_at_a_quarter_developed_grosses_up_to_120_and_a_nil_share_gives_no_result():
    ultimates = grossed_up(latest=np.array([30.0, 5.0]), developed=np.array([0.25, 0.0]))
    assert ultimates == pytest.approx([120, np.nan], nan_ok=True)
