"""A small valuation from an empty store, against only importing the libraries that it stands on.

python benchmarks/small_run.py [FILE or DIR]    # by default the demo's opening valuation
"""

import sys
import tempfile

from measure import bestimate, cost, in_turns, python, verdict

with tempfile.TemporaryDirectory() as scratch:
    cost(bestimate("demo", scratch, "--direct"))  # which also compiles the bytecode
    valuation = sys.argv[1] if sys.argv[1:] else f"{scratch}/valuation-2024-12-31.toml"
    run, imports = in_turns(
        {
            "run --direct": lambda turn: bestimate("run", valuation, "--direct", "--store", f"{scratch}/{turn}"),
            "import duckdb, polars, pandera.polars": lambda _: python("-c", "import duckdb, polars, pandera.polars"),
        },
        rounds=15,
    ).values()
verdict("Run over imports", run.seconds / imports.seconds, most=3)
