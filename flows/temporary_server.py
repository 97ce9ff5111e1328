"""A Prefect server for one process. It prints its address when ready, and ends when its input closes."""

import os
import shutil
import socket
import sys
import tempfile
import threading
import time


def serve() -> None:
    home = tempfile.mkdtemp(prefix="bestimate-prefect-")
    os.environ.update(PREFECT_HOME=home, PREFECT_SERVER_UI_ENABLED="false", PREFECT_LOGGING_LEVEL="CRITICAL")

    def end() -> None:
        shutil.rmtree(home, ignore_errors=True)
        os._exit(0)

    def end_with_parent() -> None:
        sys.stdin.read()
        end()

    threading.Thread(target=end_with_parent, daemon=True).start()
    try:
        import uvicorn
        from prefect.server.api.server import create_app

        listener = socket.create_server(("127.0.0.1", 0))
        server = uvicorn.Server(uvicorn.Config(create_app(ephemeral=True), log_level="critical", lifespan="on"))

        def announce() -> None:
            while not server.started:
                time.sleep(0.02)
            print(f"http://127.0.0.1:{listener.getsockname()[1]}/api", flush=True)

        threading.Thread(target=announce, daemon=True).start()
        server.run(sockets=[listener])
    except Exception as error:
        print(repr(error), flush=True)
    finally:
        end()


if __name__ == "__main__":
    serve()
