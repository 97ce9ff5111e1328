"""A made-up insurer to try the product on."""
