"""What twenty scenarios add to a first run on 5 million claim rows.

python benchmarks/scenarios.py
"""

import tempfile
from pathlib import Path

from books import write_book
from measure import bestimate, in_turns, verdict

# With the nine standard ones, and each changes every segment's reserves.
OWN = ", ".join(f'{{name = "tail {step}", set = {{"defaults.tail" = {1.02 + step / 100}}}}}' for step in range(11))
SCENARIOS = ("--set", "sensitivities.standard=true", "--set", f"scenarios=[{OWN}]")

with tempfile.TemporaryDirectory() as scratch:
    book = write_book(Path(scratch), 5_000_000, 500_000)
    plain, stressed = in_turns(
        {
            "first run": lambda turn: bestimate("run", book, "--direct", "--store", book / f"a{turn}"),
            "with scenarios": lambda turn: bestimate("run", book, "--direct", "--store", book / f"b{turn}", *SCENARIOS),
        },
        rounds=3,
    ).values()
verdict("The scenarios, in first runs", stressed.seconds / plain.seconds - 1, most=1)
