"""From one segment's experience and keys to its selected reserves."""
