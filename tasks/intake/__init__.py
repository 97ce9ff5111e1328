"""Reads the claims, policies and annuitants, ties them to the ledger, and accounts for every row."""
