"""How uncertain the reserves are."""
