"""The descriptions of the columns that mean the same in the tables of several modules.

Each column of a public table has a description of one sentence, which gives the unit of any number.
"""

SEGMENT = "The name of the segment, as the settings give it under `[segments]`."
LINE = "The number of the Solvency II line of business in Annex I, such as 4 for motor vehicle liability."
ORIGIN = (
    "The accident period, or on the underwriting basis the underwriting period, named by the calendar period in "
    "which it ends, such as `2025`, `2025H2`, `2025Q4` or `2025-12`."
)
PROVISION = "The provision that the amounts belong to: `claims` or `premium`."
POSITION = "The number of the step within its line of business, counted from 0, by which the steps are put in order."

DEVELOPED_MEASURE = (
    "The triangle: `paid` or `incurred` for the ordinary claims, or a name such as `large_claims_incurred` for a "
    "part that is reserved apart."
)
EARLIER_DEVELOPMENT = "The age of the earlier of the two cells, in development periods counted from 0."
ORIGIN_PREMIUM = (
    "The origin's gross earned premium, or on the underwriting basis the whole premium of its policies, in the "
    "segment's currency"
)
EXPECTED_PAID = (
    "The gross payments that an early close expects by the valuation date and that the data still lacks, in the "
    "segment's currency, or zero at any other close."
)

TREATY = (
    "The treaty's number in the list `treaties`, counted from 0, followed by its name or else its type, such as "
    "`0: Motor excess of loss`."
)

SOURCE_FILE = "The name of the source file that the row was read from."
SOURCE_LINE = "The number of the row's line in the source file, counted from 1."
