"""Applies the treaties to past claims and to future cover, and adjusts the recoverables for default.

1. Steps that read rows, in SQL. `dated_claims` and `dated_premium` sum the claims and policies by the dates that
   treaties go by. `layer_history`, `layer_growth` and `single_claims` apply the layers to each claim.
2. `ceded_claims` gives the ceded triangles.
3. `recoverables` values what is still to be recovered. A segment's figures pass through these modules:
   - `gross_claims` says how much of the gross reserve lies within a `cover`, with `timeline` and `writing`.
   - `layer_cession` and `booked_cession` give a treaty's known amounts and its IBNR, which `layer_ibnr` projects.
   - `own_reserves` applies the annual terms, the cap at the gross reserve and the `overrides`.
   - `past_claims` applies the treaties in their order, as shares of `sources` of cash flows.
   - `layer_outlook` and `future_cover` do the same for the premium provision.
   - `result_rows` and `notices` show the result.
4. `counterparty_adjustment` allows for default.
"""
