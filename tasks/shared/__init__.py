"""What every stage may use: arrays from tables, lines of business, each segment's curve, and the loadings."""
