"""The demo's report, against its `run --direct` on a store that holds only the year before.

python benchmarks/report.py
"""

import tempfile

from measure import bestimate, cost, in_turns, verdict

ROUNDS = 3

with tempfile.TemporaryDirectory() as demo:
    cost(bestimate("demo", demo, "--direct"))
    for turn in range(ROUNDS):
        cost(bestimate("run", f"{demo}/valuation-2024-12-31.toml", "--direct", "--store", f"{demo}/{turn}"))
    run, report = in_turns(
        {
            "run --direct": lambda turn: bestimate("run", demo, "--direct", "--store", f"{demo}/{turn}"),
            "report": lambda turn: bestimate("report", f"{demo}/{turn}.html", "--store", f"{demo}/{turn}"),
        },
        ROUNDS,
    ).values()
verdict("Report over run", report.seconds / run.seconds, most=2)
