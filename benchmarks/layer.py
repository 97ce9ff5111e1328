"""A first run on 5 million claim rows with a per-claim excess of loss, against one without.

python benchmarks/layer.py
"""

import tempfile
from pathlib import Path

from books import write_book
from measure import bestimate, in_turns, verdict

# About one claim in thirty reaches it.
LAYER = 'treaties=[{type="excess_of_loss", retention=20000, limit=30000, counterparties={reinsurer=1.0}}]'

with tempfile.TemporaryDirectory() as scratch:
    book = write_book(Path(scratch), 5_000_000)
    plain, layered = in_turns(
        {
            "without a layer": lambda turn: bestimate("run", book, "--direct", "--store", book / f"a{turn}"),
            "with one": lambda turn: bestimate("run", book, "--direct", "--store", book / f"b{turn}", "--set", LAYER),
        },
        rounds=3,
    ).values()
verdict("With a layer over without", layered.seconds / plain.seconds, most=2)
verdict("Peak memory in GB", layered.megabytes / 1000, most=2)
