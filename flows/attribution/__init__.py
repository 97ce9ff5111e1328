"""Splits the change between two versions by valuing the states that lie between them."""
