"""A first run on the same claims as an ISO, a German and a US file and as Parquet, each beside the peer on that file.

python benchmarks/dialects.py [MILLIONS OF ROWS]
"""

import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

from books import FORMS, write_book
from measure import bestimate, in_turns, peer, verdict

DIALECTS = ("ISO", "German", "US", "Parquet")


def first_run(book: Path, turn: int) -> list[str]:
    shutil.rmtree(book / "store", ignore_errors=True)
    return bestimate("run", book, "--direct")


def peer_run(book: Path, form: str, turn: int) -> list[str]:
    return peer(form, book / FORMS[form].file)


rows = round(1e6 * float(sys.argv[1] if sys.argv[1:] else 5))
with tempfile.TemporaryDirectory() as scratch:
    commands = {}
    for form in DIALECTS:
        book = write_book(Path(scratch) / form, rows, form=form)
        commands[form] = partial(first_run, book)
        commands[f"the peer on {form}"] = partial(peer_run, book, form)
    costs = in_turns(commands, rounds=3)
for form in DIALECTS:
    verdict(f"Peer over first run, {form}", costs[f"the peer on {form}"].seconds / costs[form].seconds, least=1.5)
for form in DIALECTS[1:]:
    verdict(f"{form} over ISO", costs[form].seconds / costs["ISO"].seconds, most=1.25)
