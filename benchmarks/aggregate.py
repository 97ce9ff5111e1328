"""100,000 years of Kočović and Koprivica's model, beside numpy drawing as many numbers and raising them to a power.

python benchmarks/aggregate.py
"""

import resource
import time

import numpy as np

from bestimate.methods.aggregate import simulate
from bestimate.methods.distributions import Burr, Frequency
from measure import verdict

YEARS = 100_000
CLAIMS = 1262


def floor() -> None:
    random = np.random.default_rng(0)
    for _ in range(YEARS // 100):
        random.random(100 * CLAIMS) ** -2.386


def ours() -> None:
    simulate(Frequency(CLAIMS, CLAIMS), Burr(41781, 0.4191, 2.6175), YEARS, 0)


times: dict[str, list[tuple[float, float]]] = {"floor": [], "ours": []}
for run in (floor, ours) * 3:
    started = time.perf_counter()
    used = time.process_time()
    run()
    times[run.__name__].append((time.perf_counter() - started, time.process_time() - used))
numpy_alone, _ = min(times["floor"])
seconds, busy = min(times["ours"])
print(f"numpy {numpy_alone:.2f} s, bestimate {seconds:.2f} s on {busy / seconds:.1f} cores")
verdict("Time over numpy's", seconds / numpy_alone, most=2)
verdict("Peak memory in MB", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3, most=500)
