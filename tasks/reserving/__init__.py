"""Projects each origin to ultimate, and selects the undiscounted claims reserve and its payment pattern.

The step is in `best_estimate`. A segment's figures pass through the other modules in this order:

1. `load_experience` turns the tables of earlier steps into the arrays of `experience`.
2. `factors` and `tail_choice` give the patterns of `development`, which a `projection` holds for each measure.
3. `methods` and `roll_forward` give each method's reserves, and `selection` weights them, by the keys or by `auto`.
4. `payment_patterns`, `result_rows`, `judgements` and `comparison` add their rows to the `segment_rows`, and
   `notices` says what is doubtful.
"""
