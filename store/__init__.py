"""Step outputs, kept sources, versions, and the DuckDB warehouse that is derived from them."""
