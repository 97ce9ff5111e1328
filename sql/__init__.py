"""The row-level work, as `.sql` files, and the DuckDB session that runs them."""
