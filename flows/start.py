"""Starts a run, in this process or through Prefect."""

from . import prefect_setup
from .request import Listener, Outcome, Request
from .temporary_server import TemporaryServer


def start(request: Request, direct: bool, listener: Listener | None = None) -> Outcome:
    # A mistake in the settings is refused at once, before the slow imports and before a server starts.
    request.settings()
    if direct:
        from .valuation import value

        return value(request, listener)

    server = prefect_server(listener)
    from .prefect_flow import run_flow

    return run_flow(request, server, listener)


def prefect_server(listener: Listener | None) -> str:
    """Loads Prefect, and gives the address of the user's server, or else of a temporary one."""
    stated = prefect_setup.stated_server()
    if stated is not None:
        prefect_setup.load_prefect()
        return stated
    if listener:
        listener("starting a temporary Prefect server (--direct needs none)", 0, 1)
    temporary = TemporaryServer.running()
    prefect_setup.load_prefect()  # while the server starts
    return temporary.address
