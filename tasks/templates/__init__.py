"""Fills the quantitative reporting templates from the results, and checks them."""
