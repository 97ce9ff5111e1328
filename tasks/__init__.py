"""The steps of a valuation, in one folder for each stage. A stage imports only from earlier stages."""
