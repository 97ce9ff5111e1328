"""A run after one file has been added to sixty, beside a first run on all of them.

python benchmarks/monthly_files.py [MILLIONS OF ROWS]
"""

import shutil
import sys
import tempfile
from pathlib import Path

from books import write_book
from measure import bestimate, cost, in_turns, verdict

rows = round(1e6 * float(sys.argv[1] if sys.argv[1:] else 5))
with tempfile.TemporaryDirectory() as scratch:
    book = write_book(Path(scratch), rows, form="monthly")
    newest = max((book / "claims").iterdir())

    def first_run(turn: int) -> list[str]:
        shutil.rmtree(book / "store", ignore_errors=True)
        return bestimate("run", book, "--direct")

    def one_file_more(turn: int) -> list[str]:
        waiting = newest.rename(book / "waiting")
        cost(first_run(turn))
        waiting.rename(newest)
        return bestimate("run", book, "--direct")

    costs = in_turns({"first run": first_run, "one file more": one_file_more}, rounds=3)
verdict("One file more over a first run", costs["one file more"].seconds / costs["first run"].seconds, most=0.5)
