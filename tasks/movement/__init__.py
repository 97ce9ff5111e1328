"""From an earlier valuation to this one."""
