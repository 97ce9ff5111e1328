"""Explains the provisions against an earlier valuation, against the accounts, and under other assumptions."""
