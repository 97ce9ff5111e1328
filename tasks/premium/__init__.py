"""Values the premium provision: the cash flows of the cover that is still to run."""
