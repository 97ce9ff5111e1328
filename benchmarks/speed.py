"""From a CSV file of claims to provisions, beside the floor and the peer.

python benchmarks/speed.py [MILLIONS OF ROWS ...]
"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from books import write_book
from measure import Cost, bestimate, in_turns, peer, python, verdict

FLOOR = """
import sys, duckdb
duckdb.execute('''
    select segment, year(accident_date), year(transaction_date), sum(paid), sum(case_change)
    from read_csv(?) group by all
''', [sys.argv[1]]).fetchall()
"""
TARGETS_AT = 5  # million rows
SPARE = 0.8  # of the machine's memory, beyond which the peer isn't tried


def compare(millions: float, with_peer: bool) -> dict[str, Cost]:
    with tempfile.TemporaryDirectory() as scratch:
        book = write_book(Path(scratch), round(millions * 1e6))

        def first_run(turn: int) -> list[str]:
            shutil.rmtree(book / "store", ignore_errors=True)
            return bestimate("run", book, "--direct", "--store", book / "store")

        commands = {
            "first run": first_run,
            "re-run": lambda turn: bestimate(
                "run", book, "--direct", "--store", book / "store", "--set", "segments.motor.tail=1.05"
            ),
            "floor": lambda turn: python("-c", FLOOR, book / "claims.csv"),
        }
        if with_peer:
            commands["peer"] = lambda turn: peer("ISO", book / "claims.csv")
        print(f"\n{millions:g} million rows")
        costs = in_turns(commands, rounds=3 if millions <= TARGETS_AT else 1)
    for ours in ("first run", "re-run"):
        for other in costs.keys() - {"first run", "re-run"}:
            time = costs[ours].seconds / costs[other].seconds
            memory = costs[ours].megabytes / costs[other].megabytes
            print(f"{ours} over {other}: {time:.2f} in time, {memory:.2f} in memory")
    return costs


machine = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 1e6
peer_per_million = 0.0
earlier = {}
for millions in [float(size) for size in sys.argv[1:]] or [0.5, 5, 50]:
    earlier[millions] = costs = compare(millions, with_peer=peer_per_million * millions < SPARE * machine)
    if "peer" in costs:
        peer_per_million = costs["peer"].megabytes / millions
    else:
        print(f"The peer would need about {peer_per_million * millions / 1000:.0f} GB, and is left out.")
    if millions == TARGETS_AT:
        verdict("Peer over first run", costs["peer"].seconds / costs["first run"].seconds, least=1.5)
        verdict("First run's memory, GB", costs["first run"].megabytes / 1000, most=1)
        verdict("Peer over re-run", costs["peer"].seconds / costs["re-run"].seconds, least=4)
        verdict("First run over re-run", costs["first run"].seconds / costs["re-run"].seconds, least=2.5)
    if millions == 10 * TARGETS_AT and "peer" in costs:
        verdict("Peer over first run", costs["peer"].seconds / costs["first run"].seconds, least=1)
        verdict("First run's memory, GB", costs["first run"].megabytes / 1000, most=2)
    if tenth := earlier.get(millions / 10):
        verdict("First run over that on a tenth", costs["first run"].seconds / tenth["first run"].seconds, most=12)
