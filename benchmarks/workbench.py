"""The time from a click in the workbench to its figures on screen, against `run --direct` after the same edit.

python -m uv run python benchmarks/workbench.py
"""

import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from playwright.sync_api import Browser, Page, sync_playwright

from books import write_book
from measure import bestimate, cost, verdict

ORIGINS = range(2018, 2025)  # each click strikes out another ratio, so that no result can be reused
HAS_CHANGED = """([name, before]) => {
    const amount = document.querySelector(`[data-headline="${name}"][aria-busy="false"] .amount`);
    return amount !== null && amount.textContent !== before;
}"""


class Seconds(NamedTuple):
    reserve: float
    provisions: float
    run: float
    reserve_while_busy: float  # of a click that comes while the book is being valued for the one before


@contextmanager
def opened(browser: Browser, folder: Path) -> Iterator[Page]:
    with subprocess.Popen(bestimate("workbench", folder, "--no-browser"), stdout=subprocess.PIPE, text=True) as server:
        try:
            with browser.new_page(viewport={"width": 1366, "height": 768}) as page:
                page.set_default_timeout(600_000)
                page.goto(server.stdout.readline())
                page.get_by_label("Reason", exact=True).fill("A benchmark")
                yield page
        finally:
            server.terminate()


def wait_for_whole_book(page: Page) -> None:
    page.get_by_role("tab", name="Overview").click()
    page.locator('[aria-busy="false"] [data-grid="segments"] .ag-row').first.wait_for()
    page.get_by_role("tab", name="Factors").click()


def seconds_after_click(page: Page, origin: int, development: int, headlines: list[str]) -> list[float]:
    cell = page.locator(f'[data-grid="factors"] [row-id="{origin}"] [col-id="{development}"]')
    cell.hover()
    before = {name: page.locator(f'[data-headline="{name}"] .amount').inner_text() for name in headlines}
    started = time.perf_counter()
    page.mouse.down()
    page.mouse.up()
    seconds = []
    for name in headlines:
        page.wait_for_function(HAS_CHANGED, arg=[name, before[name]])
        seconds.append(time.perf_counter() - started)
    return seconds


def measured(browser: Browser, folder: Path) -> Seconds:
    """The medians. The runs are made in a copy, whose store has the results from before each edit and no others."""
    copy = shutil.copytree(folder, folder.with_name(f"{folder.name}-run"))
    rounds = []
    with opened(browser, folder) as page:
        for origin in ORIGINS:
            wait_for_whole_book(page)
            reserve, provisions = seconds_after_click(page, origin, 0, ["reserve", "provisions"])
            wait_for_whole_book(page)
            shutil.copy(folder / "valuation.toml", copy)
            rounds.append((reserve, provisions, cost(bestimate("run", copy, "--direct")).seconds))
        in_a_row = [seconds_after_click(page, origin - 1, 1, ["reserve"])[0] for origin in ORIGINS]
    return Seconds(*map(statistics.median, zip(*rounds, strict=True)), statistics.median(in_a_row[1:]))


def main() -> None:
    chromium = shutil.which("chromium") or sys.exit("Install Chromium, which shows the page.")
    with tempfile.TemporaryDirectory() as name, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        cost(bestimate("demo", Path(name, "demo"), "--direct"))
        demo = measured(browser, Path(name, "demo"))
        cost(bestimate("run", write_book(Path(name, "large"), 5_000_000, segments=40), "--direct"))
        large = measured(browser, Path(name, "large"))

    for what, of_demo, of_large in zip(Seconds._fields, demo, large, strict=True):
        print(f"{what:<20} demo {of_demo:6.2f} s    forty segments {of_large:6.2f} s")
    verdict("The demo's reserve over its run", demo.reserve / demo.run, most=0.1)
    verdict("The same, while the book is being valued", demo.reserve_while_busy / demo.run, most=0.1)
    verdict("The demo's provisions over its run", demo.provisions / demo.run, most=0.5)
    verdict("The reserve with forty segments over the demo's", large.reserve / demo.reserve, most=2)
    verdict("The same, while the book is being valued", large.reserve_while_busy / demo.reserve_while_busy, most=2)


if __name__ == "__main__":
    main()
