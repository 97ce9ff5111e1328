"""Computes the insurer's own SCR, its own parameters, and other capital models to judge them by."""
