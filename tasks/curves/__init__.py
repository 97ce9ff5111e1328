"""Gives each currency its risk-free curve and its exchange rate."""
