"""Keeps a run from waiting on a Prefect server that has stopped answering.

Prefect retries a lost server for minutes, when a flow begins, when it ends, and when the process exits. So the flow is
called in a thread that can be left behind, and it hands its work to the caller's thread, which waits only so long.
"""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextvars import ContextVar, copy_context
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar

from .prefect_setup import prepare

prepare()

from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker
from prefect.utilities.engine import capture_sigterm

from .prefect_connection import is_lost, was_just_lost

LONGEST_WAIT_SECONDS = 20  # for a server that still answers
ASK_EVERY_SECONDS = 2

Result = TypeVar("Result")


class Recorded(NamedTuple, Generic[Result]):
    result: Result
    is_complete: bool  # whether the server has taken all that was sent to it


@dataclass(frozen=True)
class _Handover:
    """What passes between the flow's thread and the caller's."""

    work: Future[Callable[[], Any]] = field(default_factory=Future)
    result: Future[Any] = field(default_factory=Future)
    delivery: Future[None] = field(default_factory=Future)  # done when the server has the whole record


_handover: ContextVar[_Handover | None] = ContextVar("handover", default=None)


def call_patiently(call_flow: Callable[[], object], without_prefect: Callable[[], Result]) -> Recorded[Result]:
    """Calls a flow that does its work through `hand_over`. If the flow doesn't begin, `without_prefect` is called."""
    if was_just_lost():
        return Recorded(without_prefect(), is_complete=False)
    handover = _Handover()
    threading.Thread(target=copy_context().run, args=(_call_flow, call_flow, handover), daemon=True).start()
    has_begun = False
    with capture_sigterm():  # so that Prefect shows a terminated run as crashed, as it does after Ctrl-C
        try:
            has_begun = _succeeds_in_time(handover.work)
            work = handover.work.result() if has_begun else without_prefect
            result = work()
            handover.result.set_result(result)
        except BaseException as error:
            handover.result.set_exception(error)
            raise
        finally:
            is_complete = has_begun and _succeeds_in_time(handover.delivery)
            if not handover.delivery.done():
                _give_up_sending()
    return Recorded(result, is_complete)


def hand_over(work: Callable[[], Result]) -> Result:
    """Has a flow's work done by the thread that waits in `call_patiently`, or else does the work itself."""
    handover = _handover.get()
    if handover is None:
        return work()
    _handover.set(None)  # a flow within this one has a caller of its own
    handover.work.set_result(partial(copy_context().run, work))
    result: Result = handover.result.result()
    return result


def _call_flow(call_flow: Callable[[], object], handover: _Handover) -> None:
    _handover.set(handover)
    try:
        try:
            call_flow()
        finally:
            # Prefect sends the tasks' states and the logs in the background.
            EventsWorker.drain_all()
            APILogWorker.drain_all()
        # Those senders drop what a dead server doesn't take, and don't say so.
        if is_lost():
            raise ConnectionError("the server is lost")
    except BaseException as error:
        if not handover.work.done():
            handover.work.set_exception(error)
        handover.delivery.set_exception(error)
    else:
        handover.delivery.set_result(None)


def _succeeds_in_time(future: Future[Any]) -> bool:
    deadline = time.monotonic() + LONGEST_WAIT_SECONDS
    while wait([future], timeout=ASK_EVERY_SECONDS).not_done:
        if time.monotonic() > deadline or is_lost():
            break
    return future.done() and future.exception() is None


def _give_up_sending() -> None:
    """Prefect has no public way to drop what it has yet to send, and it would wait for that as the process exits."""
    from prefect._internal.concurrency import services

    for sender in list(services._active_services):
        sender.reset_for_fork()
