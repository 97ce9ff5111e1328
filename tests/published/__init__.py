"""Figures from outside the project, each with its source, for tests that run in any clone.

`triangles` has triangles from the literature, `results` has what others computed from them, and `regulation` has
parameters of the standard formula. No figure here was computed by bestimate.
"""
