"""The valuation report: one HTML file, from stored tables alone."""
