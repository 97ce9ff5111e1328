"""A Prefect server for one process, on loopback. None of the user's own Prefect settings reach it."""

import os
import shutil
import socket
import subprocess
import sys
import tempfile
import threading
import time
from functools import cached_property
from typing import ClassVar

from ..errors import BestimateError
from .prefect_setup import NOTHING_LEAVES

START_SECONDS = 300  # it usually needs ten, but far more where each file is scanned as it is first read


class TemporaryServer:
    """The server's process. It ends and clears up when this process does, however that ends."""

    _latest: ClassVar["TemporaryServer | None"] = None

    def __init__(self) -> None:
        # A proxy must not come between this process and the server.
        bypass = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
        os.environ["no_proxy"] = f"{bypass},127.0.0.1" if bypass else "127.0.0.1"
        environment = {name: value for name, value in os.environ.items() if not name.upper().startswith("PREFECT_")}
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment | NOTHING_LEAVES,
            text=True,
            start_new_session=True,
        )

    @classmethod
    def running(cls) -> "TemporaryServer":
        """The server that an earlier run of this process started, or else a new one."""
        if cls._latest is None or cls._latest._process.poll() is not None:
            cls._latest = cls()
        return cls._latest

    @cached_property
    def address(self) -> str:
        """Waits until the server is ready."""
        deadline = threading.Timer(START_SECONDS, self._process.kill)
        deadline.daemon = True
        deadline.start()
        answer = self._process.stdout.readline().strip() if self._process.stdout else ""
        deadline.cancel()
        if not answer.startswith("http://"):
            raise BestimateError(
                f"The temporary Prefect server didn't start ({answer or 'it gave no answer'}). "
                "Use --direct, or name a running server in PREFECT_API_URL."
            )
        return answer


def serve() -> None:
    """Runs in the server's process. Prints one line: the address, or the error that kept the server from starting."""
    home = tempfile.mkdtemp(prefix="bestimate-prefect-")
    # Prefect reads a profile from its home, and a .env, prefect.toml or pyproject.toml from the working folder.
    os.environ.update(PREFECT_HOME=home, PREFECT_SERVER_UI_ENABLED="false", PREFECT_LOGGING_LEVEL="CRITICAL")
    os.chdir(home)
    # The record ends with the server, and Windows could not remove a database file that is open.
    os.environ["PREFECT_SERVER_DATABASE_CONNECTION_URL"] = "sqlite+aiosqlite:///:memory:"

    def end() -> None:
        os.chdir(tempfile.gettempdir())
        shutil.rmtree(home, ignore_errors=True)
        os._exit(0)

    # On Windows, loading a library hangs while a thread reads the standard input. So the pipe is moved off it.
    from_parent = os.dup(sys.stdin.fileno())
    os.dup2(os.open(os.devnull, os.O_RDONLY), sys.stdin.fileno())

    def end_with_parent() -> None:
        os.read(from_parent, 1)  # returns when the parent process ends, even if the parent is killed
        end()

    threading.Thread(target=end_with_parent, daemon=True).start()
    try:
        # Prefect reads its environment at import.
        import uvicorn
        from prefect.server.api.server import create_app

        listener = socket.create_server(("127.0.0.1", 0))  # on any free port
        _, port = listener.getsockname()
        server = uvicorn.Server(uvicorn.Config(create_app(ephemeral=True), log_level="critical", lifespan="on"))

        def announce() -> None:
            while not server.started:
                time.sleep(0.02)
            print(f"http://127.0.0.1:{port}/api", flush=True)

        threading.Thread(target=announce, daemon=True).start()
        server.run(sockets=[listener])
    except Exception as error:
        print(repr(error), flush=True)
    finally:
        end()


if __name__ == "__main__":
    serve()
