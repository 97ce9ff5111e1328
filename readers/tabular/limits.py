"""Limits that no real extract comes near. Past one, a file is refused before it fills the memory."""

LONGEST_ROW = 1_000_000  # bytes
MOST_COLUMNS = 2_000
MOST_EMPTY_LINES = 2_000_000
MOST_TITLE_ROWS = 100
MOST_PERIODS = 600  # origins or development periods of a triangle: fifty years of months
MOST_TRIANGLE_ROWS = 5_000_000  # of a source that is held in memory
LARGEST_WORKBOOK = 800_000_000  # bytes, unpacked
MOST_CELLS = 25_000_000  # in the rectangle that a sheet's cells span
MOST_CELLS_IF_SPARSE = 3_000_000  # if less than a twentieth of them are filled
MOST_PACKING = 300  # how many times its own size a packed CSV file may unpack to ...
ANY_PACKING_UP_TO = 200_000_000  # ... once it is past this many bytes
