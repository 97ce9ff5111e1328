"""10,000 bootstrap simulations of Taylor and Ashe's triangle, beside chainladder-python, timed after imports.

python benchmarks/bootstrap.py
"""

import json

from measure import peer_python, python, quickest_of_three, verdict

TIMED = """
import json, time
from resource import RUSAGE_SELF, getrusage
{}
started = time.perf_counter()
total = {}
print(json.dumps([time.perf_counter() - started, getrusage(RUSAGE_SELF).ru_maxrss / 1e3, total, rows]))
"""
PEER = TIMED.format(
    "import chainladder as cl; triangle = cl.load_sample('genins'); rows = triangle.values[0, 0].tolist()",
    "float(cl.Chainladder().fit(cl.BootstrapODPSample(n_sims=10_000, "
    "random_state=1).fit_transform(triangle)).ibnr_.sum('origin').mean())",
)
OURS = TIMED.format(
    "import sys, numpy as np; from bestimate.methods.bootstrap import Bootstrap; rows = json.loads(sys.argv[1])",
    "float(Bootstrap.fit(np.array(rows)).simulate(10_000, 1).reserves.sum(axis=0).mean())",
)


def measured(name: str, command: list[str]) -> list:
    best = quickest_of_three(command)
    print(f"{name:<24}{best[0]:7.3f} s {best[1]:7,.0f} MB, mean reserve {best[2]:,.0f}")
    return best


theirs = measured("chainladder-python", peer_python("-c", PEER))
ours = measured("bestimate", python("-c", OURS, json.dumps(theirs[3])))
verdict("Times as fast", theirs[0] / ours[0], least=15)
verdict("Share of its peak memory", ours[1] / theirs[1], most=0.25)
