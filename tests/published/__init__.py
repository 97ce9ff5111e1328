"""Figures from outside the project, each with its source, for tests that run in any clone.

`triangles` has triangles from the literature, `results` has what others computed from them, and `regulation` has
parameters of the standard formula. No figure here was computed by bestimate.

Only single triangles and figures that the literature prints are written down here, as facts with their citation. No
file of a package or of a data set is copied, so none of their licences applies. The regulation's text is public.
"""
