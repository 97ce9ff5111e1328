"""What is shown of stored versions. Nothing here does actuarial arithmetic."""
