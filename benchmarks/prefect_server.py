"""What a running Prefect server adds to `run --direct` on 5 million claim rows, against importing Prefect.

python benchmarks/prefect_server.py [MILLIONS OF ROWS]
"""

import os
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import httpx

from bestimate.flows.prefect_setup import NOTHING_LEAVES
from books import write_book
from measure import bestimate, in_turns, python, verdict


def await_server(server: subprocess.Popen[bytes], address: str) -> None:
    while server.poll() is None:
        try:
            if httpx.get(f"{address}/health", trust_env=False).is_success:
                return
        except httpx.TransportError:
            time.sleep(0.5)
    sys.exit("The Prefect server did not start.")


with tempfile.TemporaryDirectory() as scratch:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    os.environ.update(NOTHING_LEAVES, PREFECT_HOME=scratch, PREFECT_API_URL=f"http://127.0.0.1:{port}/api")
    start = python("-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", port)
    with subprocess.Popen(start, stdout=subprocess.DEVNULL) as server:
        try:
            book = write_book(Path(scratch, "book"), round(1e6 * float(sys.argv[1] if sys.argv[1:] else 5)))
            await_server(server, os.environ["PREFECT_API_URL"])
            flow, direct, imported = in_turns(
                {
                    "run": lambda turn: bestimate("run", book, "--store", book / f"a{turn}"),
                    "run --direct": lambda turn: bestimate("run", book, "--direct", "--store", book / f"b{turn}"),
                    "from prefect import flow": lambda _: python("-c", "from prefect import flow"),
                },
                rounds=3,
            ).values()
        finally:
            server.terminate()
verdict("Added time over the import", (flow.seconds - direct.seconds) / imported.seconds, most=3)
