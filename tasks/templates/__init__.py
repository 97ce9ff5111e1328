"""From the results by segment to what each template takes."""
