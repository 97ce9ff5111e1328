"""Serves the workbench on loopback."""

import asyncio
import secrets
import signal
import socket
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress

import uvicorn
from fastapi import FastAPI
from nicegui import ui

from ..errors import InputError, cause_of
from ..flows.request import Request
from .guard import LOOPBACK, Guard
from .page import Page
from .session import Session

SECONDS_TO_RECONNECT = 30  # a tab that is away for longer loads the page again
SECONDS_TO_STOP = 2


def serve(request: Request, port: int, announce: Callable[[str], None]) -> None:
    """`announce` is given the address. The server runs until it is interrupted."""
    try:
        listener = socket.create_server((LOOPBACK, port))
    except OSError as error:
        raise InputError(f"--port {port}: {cause_of(error)}. Name another port, or leave the option out.") from None
    port = listener.getsockname()[1]
    token = secrets.token_urlsafe()
    session = Session(request)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        following = asyncio.create_task(session.run())
        announce(f"http://{LOOPBACK}:{port}/?token={token}")
        yield
        following.cancel()
        with suppress(asyncio.CancelledError):
            await following

    @ui.page("/")
    def page() -> None:
        Page(session)

    app = FastAPI(lifespan=lifespan, openapi_url=None)
    ui.run_with(
        app,
        title="bestimate workbench",
        favicon="📐",
        language="en-GB",
        reconnect_timeout=SECONDS_TO_RECONNECT,
        cache_control_directives="private, max-age=3600",
        gzip_middleware_factory=None,
        tailwind=False,
        show_welcome_message=False,
    )
    config = uvicorn.Config(Guard(app, port, token), log_level="warning", timeout_graceful_shutdown=SECONDS_TO_STOP)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that it ends as tidily as after Ctrl-C
    with listener, suppress(KeyboardInterrupt):
        uvicorn.Server(config).run(sockets=[listener])
