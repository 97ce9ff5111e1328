"""What each click or entry changes in the settings. Nothing here knows the page or the file."""
