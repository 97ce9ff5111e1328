"""A re-run after a changed assumption, against the first run, on 5 million claim rows.

python benchmarks/rerun.py
"""

import tempfile
from pathlib import Path

from books import write_book
from measure import bestimate, in_turns, verdict

with tempfile.TemporaryDirectory() as scratch:
    book = write_book(Path(scratch), 5_000_000, 500_000)

    def run(turn: int, *more: str) -> list[str]:
        return bestimate("run", book, "--direct", "--store", book / str(turn), *more)

    first, again = in_turns(
        {"first run": run, "re-run with another tail": lambda turn: run(turn, "--set", "segments.motor.tail=1.05")},
        rounds=5,
    ).values()
verdict("First run over re-run", first.seconds / again.seconds, least=2.5)
