"""A Prefect server for one process. It prints its address when ready, and ends when its input closes."""

import os
import shutil
import socket
import sys
import tempfile
import threading
import time


def serve() -> None:
    """Prints one line: the address, or the error that kept the server from starting."""
    home = tempfile.mkdtemp(prefix="bestimate-prefect-")
    os.environ.update(PREFECT_HOME=home, PREFECT_SERVER_UI_ENABLED="false", PREFECT_LOGGING_LEVEL="CRITICAL")

    def end() -> None:
        shutil.rmtree(home, ignore_errors=True)
        os._exit(0)

    def end_with_parent() -> None:
        sys.stdin.read()  # returns when the parent process ends, even if the parent is killed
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
