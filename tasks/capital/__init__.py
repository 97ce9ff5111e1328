"""Other ways to set capital, to judge the standard formula by."""
