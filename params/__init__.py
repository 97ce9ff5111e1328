"""The keys of `valuation.toml`, and the rules of each regime."""
