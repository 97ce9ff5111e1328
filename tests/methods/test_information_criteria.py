"""Akaike's criterion, against a sum worked by hand."""

from bestimate.methods.information_criteria import akaike_criterion


def test_each_parameter_costs_as_much_as_a_unit_of_log_likelihood_by_hand():
    assert akaike_criterion(parameters=2, log_likelihood=-10) == 24
    assert akaike_criterion(parameters=3, log_likelihood=-9) == 24
