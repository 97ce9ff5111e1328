"""From a source of rates to the curve of one currency."""
