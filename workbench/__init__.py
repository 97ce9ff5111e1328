"""The workbench: a page in the browser, on which each choice becomes a line of `valuation.toml`."""
