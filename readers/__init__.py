"""From users' files to typed tables. Whatever can't be read for certain is refused."""
