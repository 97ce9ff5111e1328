"""Ten times the rows: 10 million claim rows with 2 million policies, then 100 million with 20 million.

python benchmarks/scale.py [MILLIONS]    # of claim rows in the smaller book; 10 needs 25 GB of disk
"""

import sys
import tempfile
from pathlib import Path

from books import write_book
from measure import Cost, bestimate, in_turns, verdict


def first_run(rows: int, rounds: int) -> Cost:
    with tempfile.TemporaryDirectory() as scratch:
        book = write_book(Path(scratch), rows, rows // 5)
        name = f"{rows:,} claim rows, {rows // 5:,} policies"
        costs = in_turns({name: lambda turn: bestimate("run", book, "--direct", "--store", book / str(turn))}, rounds)
        return costs[name]


rows = int(1e6 * float(sys.argv[1] if sys.argv[1:] else 10))
small = first_run(rows, rounds=3)
large = first_run(10 * rows, rounds=1)
verdict("Time for ten times the rows", large.seconds / small.seconds, most=12)
verdict("Peak memory in GB", max(small.megabytes, large.megabytes) / 1e3, most=2)
