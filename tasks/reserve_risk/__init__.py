"""Measures how uncertain the reserves are, and how well each method would have forecast the past."""
