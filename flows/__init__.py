"""What a user can ask for, such as a run, a check or a roll to the next close, and the Prefect flows."""
