"""Points Prefect at a server, once that server is seen to answer."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus

from .prefect_setup import prepare, without_password

prepare()

from prefect.client.orchestration import get_client
from prefect.exceptions import PrefectHTTPStatusError
from prefect.settings import PREFECT_API_URL, PREFECT_CLIENT_MAX_RETRIES, temporary_settings

from ..errors import BestimateError

FIRST_ANSWER_SECONDS = 20
SILENCE_SECONDS = 8  # after which a server that has answered before counts as lost
LOST_FOR_SECONDS = 60  # so that several entities don't each wait for it
BUSY = (HTTPStatus.SERVICE_UNAVAILABLE, HTTPStatus.TOO_MANY_REQUESTS)  # as when its database is locked for a moment

_lost_at: dict[str, float] = {}  # by the server's address


@contextmanager
def connected(address: str) -> Iterator[None]:
    with temporary_settings({PREFECT_API_URL: address}):
        failure = _failure_to_answer(FIRST_ANSWER_SECONDS)
        if failure is not None and _status_of(failure) not in BUSY:
            raise BestimateError(_advice(failure, without_password(address)))
        _lost_at.pop(address, None)
        yield


def is_lost() -> bool:
    """Whether the server fails to answer now, or failed a short while ago."""
    if was_just_lost():
        return True
    failure = _failure_to_answer(SILENCE_SECONDS)
    if failure is None or _status_of(failure) in BUSY:
        return False
    _lost_at[PREFECT_API_URL.value()] = time.monotonic()
    return True


def was_just_lost() -> bool:
    lost_at = _lost_at.get(PREFECT_API_URL.value())
    return lost_at is not None and time.monotonic() - lost_at < LOST_FOR_SECONDS


def _failure_to_answer(seconds: float) -> Exception | None:
    """None if the server answers in time. It is asked to count its flows, since its health check needs no password."""
    try:
        with (
            temporary_settings({PREFECT_CLIENT_MAX_RETRIES: 0}),
            get_client(sync_client=True, httpx_settings={"timeout": seconds}) as client,
        ):
            client.request("POST", "/flows/count")
    except Exception as error:  # whatever is wrong with the address or the server
        return error
    return None


def _status_of(failure: Exception | None) -> int | None:
    return failure.response.status_code if isinstance(failure, PrefectHTTPStatusError) else None


def _advice(failure: Exception, server: str) -> str:
    status = _status_of(failure)
    if status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
        return (
            f"The Prefect server at {server} wants a password, and has not been given the right one. Set "
            "PREFECT_API_AUTH_STRING to user:password (for Prefect Cloud, PREFECT_API_KEY), or use --direct."
        )
    if status in (HTTPStatus.NOT_FOUND, HTTPStatus.METHOD_NOT_ALLOWED):
        return f"PREFECT_API_URL ({server}) is not the address of Prefect's API, which ends in /api. Correct it."
    return (
        f"No Prefect server answers at PREFECT_API_URL ({server}). Start it with "
        "`prefect server start`, unset the variable for a temporary one, or use --direct."
    )
