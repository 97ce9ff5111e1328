"""One step a file: tables and settings in, tables out. Files that start with `_` hold what steps share."""
