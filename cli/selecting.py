"""The command that opens the workbench."""

from pathlib import Path
from typing import Annotated

import typer

from ..flows.request import Request
from .options import RunStore, Valuation
from .printing import say, tell


def workbench(
    path: Valuation = Path(),
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="The port to listen on. With 0, a free one is taken.")
    ] = 0,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the address.")] = False,
    store: RunStore = None,
) -> None:
    """Select factors, tails and methods in the browser.

    Each choice is written to valuation.toml at once, with its reason. The page is served to this machine alone, at the
    address that is printed, until you stop the command.
    """
    import webbrowser
    from threading import Thread

    request = Request(Request(path).file, store)

    def announce(address: str) -> None:
        tell(address)
        say(f"The workbench saves each edit to {request.path}. Ctrl-C stops it.")
        if not no_browser:
            Thread(target=webbrowser.open, args=[address], daemon=True).start()  # some browsers make the caller wait

    from ..workbench.server import serve

    serve(request, port, announce)
