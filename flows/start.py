"""Starts a run, in this process or through Prefect."""

from . import prefect_setup
from .request import Listener, Outcome, Request


def start(request: Request, direct: bool, listener: Listener | None = None) -> Outcome:
    # A mistake in the settings is refused at once, before the slow imports and before a server starts.
    request.settings()
    if direct:
        from .valuation import value

        return value(request, listener)

    launch_server_if_needed(listener)
    from .prefect_flow import run_flow

    return run_flow(request, server_address(), listener)


def launch_server_if_needed(listener: Listener | None) -> None:
    """Launches a temporary Prefect server, unless the user names a server. The caller can import Prefect meanwhile."""
    if prefect_setup.stated_server() is not None:
        return
    if listener:
        listener("starting a temporary Prefect server (--direct needs none)", 0, 1)
    prefect_setup.temporary_server()


def server_address() -> str:
    """The address of the user's Prefect server, or of the temporary one once it answers."""
    return prefect_setup.stated_server() or prefect_setup.temporary_address()
