"""Starts a run, in this process or through Prefect."""

from collections.abc import Callable

from . import prefect_setup
from .early_copies import early_copies
from .request import Listener, Outcome, Request


def start(request: Request, direct: bool, listener: Listener | None = None) -> Outcome:
    if direct:
        with early_copies(request) as kept:
            from .valuation import value
        return value(request, listener, kept=kept)
    request.settings()  # a mistake in the settings shouldn't wait for a server
    server = server_address(listener)
    from .prefect_flow import run_flow

    return run_flow(request, server(), listener)


def server_address(listener: Listener | None) -> Callable[[], str]:
    """A temporary server starts now, on one core, while the caller imports Prefect on another."""
    if (address := prefect_setup.stated_server()) is not None:
        return lambda: address
    if listener:
        listener("starting a temporary Prefect server (--direct needs none)", 0, 1)
    prefect_setup.temporary_server()
    return prefect_setup.temporary_address
