"""The reserve and Mack's error of the RAA triangle, beside chainladder-python, timed after imports.

python benchmarks/one_triangle.py
"""

import json

from measure import peer_python, python, quickest_of_three, verdict

# Each side is given its triangle ready in memory. The first call also pays for whatever is built on first use.
TIMED = """
import json, statistics, time
{}
seconds = []
for _ in range(21):
    started = time.perf_counter()
    figures = {}
    seconds.append(time.perf_counter() - started)
print(json.dumps([seconds[0], statistics.median(seconds[1:]), *figures, rows]))
"""
PEER = TIMED.format(
    "import chainladder as cl; triangle = cl.load_sample('raa'); rows = triangle.values[0, 0].tolist()",
    "[(fit := cl.MackChainladder().fit(cl.Development(sigma_interpolation='mack').fit_transform(triangle)))"
    ".ibnr_.sum(), fit.total_mack_std_err_.values[0, 0]]",
)
OURS = TIMED.format(
    "import sys, bestimate, bestimate.flows.one_triangle; rows = json.loads(sys.argv[1])",
    "[(result := bestimate.reserve(rows)).reserve, result.mack_se]",
)


def measured(name: str, command: list[str]) -> list:
    best = quickest_of_three(command)
    first, later, reserve, error, _ = best
    print(f"{name:<20}{1e3 * first:7.1f} ms at first, {1e3 * later:6.1f} ms later: {reserve:,.0f} +/- {error:,.0f}")
    return best


theirs = measured("chainladder-python", peer_python("-c", PEER))
ours = measured("bestimate", python("-c", OURS, json.dumps(theirs[-1])))
verdict("Times as fast, at first", theirs[0] / ours[0], least=1)
verdict("Times as fast, later", theirs[1] / ours[1], least=1)
