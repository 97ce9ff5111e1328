"""Real servers on loopback."""

import subprocess
import sys
from contextlib import contextmanager
from dataclasses import dataclass

import httpx

from bestimate.flows.prefect_setup import NOTHING_LEAVES
from support import environment, eventually, free_port


@dataclass
class PrefectServer:
    process: subprocess.Popen
    variables: dict  # which lead a client to it


@contextmanager
def running_prefect_server(folder, **settings):
    """`prefect server start`, with its files in the folder."""
    home, port = folder / "server", free_port()
    home.mkdir()
    address = f"http://127.0.0.1:{port}/api"
    start = [sys.executable, "-P", "-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port)]
    variables = environment(
        PREFECT_HOME=str(home), PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS="2", **NOTHING_LEAVES, **settings
    )
    with (home / "log").open("w") as log, subprocess.Popen(start, env=variables, stdout=log, stderr=log) as server:
        try:
            eventually(lambda: server.poll() is not None or _answers(address))
            assert server.poll() is None, (home / "log").read_text(errors="replace")
            yield PrefectServer(server, {"PREFECT_API_URL": address, "PREFECT_HOME": str(folder / "client")})
        finally:
            server.kill()


def _answers(address):
    try:
        return httpx.get(f"{address}/health", trust_env=False).is_success
    except httpx.TransportError:
        return False
