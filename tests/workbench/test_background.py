"""The valuation that follows each click."""

import asyncio
from dataclasses import replace

import pytest

from bestimate.flows.request import Request
from bestimate.reports.stored import Stored
from bestimate.workbench.background import Background, Job


@pytest.mark.slow
def test_a_job_that_is_overtaken_is_dropped_and_the_provisions_come_before_the_rest(book):
    request = Request(book.claims().folder / "valuation.toml")
    contents = [book.motor(tail=tail).folder.joinpath("valuation.toml").read_bytes() for tail in (1.3, 1.2, 1.1)]

    async def first_two_results():
        results = asyncio.Queue()
        background = Background(results)
        for number, content in enumerate(contents, 1):
            background.submit(Job(number, replace(request, given_content=content), sources={}, before_edits=[]))
        try:
            return [await results.get(), await results.get()]
        finally:
            background.stop()

    results = asyncio.run(first_two_results())
    assert [(result.number, result.is_whole) for result in results] == [(3, False), (3, True)]
    reserve = Stored(request.store, results[0].trial).total("ultimates", "reserve")
    assert reserve == pytest.approx(80 + 0.1 * 3 * 165)
