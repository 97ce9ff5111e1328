"""Applies the treaties to past claims and to future cover, and adjusts the recoverables for default."""
