"""The confidence level at which the capital models measure risk."""

LEVEL = 0.995  # of the value at risk over one year (Directive Art. 101(3))
