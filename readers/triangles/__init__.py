"""Reads triangles: where they stand in a file, what their labels mean, and their amounts to date."""
