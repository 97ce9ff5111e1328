"""Turns the claims reserves and the annuities into cash flows, and discounts them."""
