"""From results by line to the cells of the supervisor's templates, and the checker of EIOPA's rules."""
