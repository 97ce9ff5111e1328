"""A pandera model for every table: what one row is, its keys and its checks."""
