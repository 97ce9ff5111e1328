"""Builds each segment's history: its triangles, its premiums by origin and its price index."""
