"""The number of this release. It is stated only here: the package's metadata takes it from this file."""

RELEASE = "0.2.0"
