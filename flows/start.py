"""Starts a run, in this process or through Prefect."""

from . import prefect_setup
from .request import Listener, Outcome, Request


def start(request: Request, direct: bool, listener: Listener | None = None) -> Outcome:
    if direct:
        from .valuation import value

        return value(request, listener)
    request.settings()  # a mistake in the settings shouldn't wait for a server
    if (address := prefect_setup.stated_server()) is None:
        if listener:
            listener("starting a temporary Prefect server (--direct needs none)", 0, 1)
        prefect_setup.temporary_server()  # it starts on one core while Prefect is imported on another
    from .prefect_flow import run_flow

    return run_flow(request, address or prefect_setup.temporary_address(), listener)
