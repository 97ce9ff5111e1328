"""Values the whole book in a process of its own, so that a long step never holds up a click."""

import asyncio
import multiprocessing
import signal
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, replace
from multiprocessing.connection import Connection
from threading import Thread

from ..errors import BestimateError, InputError, MethodError
from ..flows.engine.graph import STEPS
from ..flows.engine.runner import Runner
from ..flows.request import Request
from ..flows.valuation import evaluate, open_runner, rank_notices_of_run, trial_manifest
from ..store.records import Manifest, SourceFile
from ..tasks.provisions.technical_provisions import technical_provisions

HAS_DIED = "The valuation stopped unexpectedly. The terminal may say why. Reload to try again."


@dataclass(frozen=True)
class Job:
    number: int
    request: Request
    sources: dict[str, list[SourceFile]]  # those that have been read already, by their path or query
    before_edits: list[bytes]  # the settings before each edit that no whole run has confirmed, the newest first


@dataclass(frozen=True)
class Valued:
    number: int
    trial: Manifest
    is_whole: bool  # or else it has only the steps up to the technical provisions


@dataclass(frozen=True)
class Refused:
    number: int
    message: str
    edits_back: int | None = None  # which of the job's edits is to blame, if any. The newest is 0


Result = Valued | Refused


class Background:
    """A new job takes the place of the one under way, as soon as that has ended its step."""

    def __init__(self, results: asyncio.Queue[Result]) -> None:
        self._results = results
        self._loop = asyncio.get_running_loop()
        self._last_job = 0
        self._connection, of_worker = multiprocessing.Pipe()
        self._process = multiprocessing.get_context("spawn").Process(target=_work, args=[of_worker], daemon=True)
        self._process.start()
        of_worker.close()
        self._sender = ThreadPoolExecutor(1)  # a full pipe makes its sender wait
        Thread(target=self._listen, daemon=True).start()

    @property
    def is_alive(self) -> bool:
        return self._process.is_alive()

    def submit(self, job: Job) -> None:
        self._last_job = job.number
        self._sender.submit(self._connection.send, job)

    def stop(self) -> None:
        """A store takes no harm from a run that is killed."""
        self._process.kill()
        self._process.join()

    def _listen(self) -> None:
        with suppress(EOFError, OSError):
            while True:
                self._pass_on(self._connection.recv())
        self._pass_on(Refused(self._last_job, HAS_DIED))

    def _pass_on(self, result: Result) -> None:
        with suppress(RuntimeError):  # the workbench has stopped
            self._loop.call_soon_threadsafe(self._results.put_nowait, result)


class _Overtaken(Exception):
    """A newer job is waiting."""


def _work(connection: Connection) -> None:
    """Ends when the workbench does, even if that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def give_up_if_overtaken() -> None:
        if connection.poll():
            raise _Overtaken

    with suppress(EOFError, ConnectionError):
        while True:
            job: Job = connection.recv()
            try:
                give_up_if_overtaken()
                _value(job, give_up_if_overtaken, connection.send)
            except _Overtaken:
                continue
            except (InputError, MethodError) as refusal:
                with suppress(_Overtaken):
                    connection.send(Refused(job.number, str(refusal), _edit_to_blame(job, give_up_if_overtaken)))
            except BestimateError as failure:
                connection.send(Refused(job.number, str(failure)))


def _value(job: Job, before_step: Callable[[], None], send: Callable[[Result], None]) -> None:
    request = job.request
    with open_runner(request.settings(), request.store, request.file.parent) as opened:
        opened.resources.sources.files_read.update(job.sources)
        runner = Runner(opened.settings, replace(opened.resources, before_step=before_step))
        evaluate(runner, [technical_provisions])
        send(Valued(job.number, trial_manifest(request, runner), is_whole=False))
        evaluate(runner, STEPS)
        rank_notices_of_run(runner)
        send(Valued(job.number, trial_manifest(request, runner), is_whole=True))


def _edit_to_blame(job: Job, before_step: Callable[[], None]) -> int | None:
    """The newest edit before which the book could still be valued."""
    for edits_back, content in enumerate(job.before_edits):
        with suppress(BestimateError):
            _value(replace(job, request=replace(job.request, given_content=content)), before_step, lambda result: None)
            return edits_back
    return None
