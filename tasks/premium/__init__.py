"""From the policies, or from the accounts' totals, to the premium provision's cash flows."""
