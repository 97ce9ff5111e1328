"""The graph of steps, the runner that reuses their results, and the Prefect flows."""
