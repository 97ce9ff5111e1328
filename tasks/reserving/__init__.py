"""Projects each origin to ultimate, and selects the undiscounted claims reserve and its payment pattern."""
