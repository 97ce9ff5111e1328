"""What the treaties take of past claims and of future flows."""
