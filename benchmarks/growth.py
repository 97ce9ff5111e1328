"""Ten times the segments, and ten times the versions in the store.

python benchmarks/growth.py
"""

import tempfile
from pathlib import Path

from books import write_book
from measure import bestimate, cost, in_turns, python, verdict

ROWS = 500_000
FILL = """
import sys, bestimate
for number in range(int(sys.argv[3])):
    bestimate.run(sys.argv[1], sys.argv[2], direct=True, set={"curve.flat": 0.01 + number / 1e4})
"""

with tempfile.TemporaryDirectory() as scratch:
    books = {count: write_book(Path(scratch, str(count)), ROWS, segments=count) for count in (5, 50, 500)}
    few, many = in_turns(
        {
            f"first run, {count} segments": lambda turn, book=books[count]: bestimate(
                "run", book, "--direct", "--store", book / str(turn)
            )
            for count in (50, 500)
        },
        rounds=1,
    ).values()
    verdict("Time for ten times the segments", many.seconds / few.seconds, most=12)

    stores = {count: Path(scratch, f"store-{count}") for count in (5, 50)}
    for count, store in stores.items():
        cost(python("-c", FILL, books[5], store, count))
    few, many = in_turns(
        {
            f"re-run on {count} versions": lambda turn, store=store: bestimate(
                "run", books[5], "--direct", "--store", store, "--set", f"segments.motor.tail=1.1{turn}"
            )
            for count, store in stores.items()
        },
        rounds=3,
    ).values()
    verdict("Time for ten times the versions", many.seconds / few.seconds, most=12)
