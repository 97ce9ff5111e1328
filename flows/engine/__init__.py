"""Runs the steps in their order, and reuses the result of a step whose ingredients are unchanged."""
