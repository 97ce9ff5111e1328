"""Starts the workbench as a user does, and works it in Chromium with real clicks and keys."""

import shutil
import signal
import subprocess
import tomllib
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect, sync_playwright

from support import started

needs_chromium = pytest.mark.skipif(not shutil.which("chromium"), reason="Chromium is not installed")
LAPTOP = {"width": 1366, "height": 768}
PATIENCE = 120_000  # in milliseconds
expect.set_options(timeout=PATIENCE)


@contextmanager
def serving(folder, *options):
    """Gives the address. The command must have printed no traceback by the time it is stopped."""
    server = started("workbench", folder, "--no-browser", *options)
    try:
        yield server.stdout.readline().strip()
    finally:
        server.send_signal(signal.SIGTERM)
        try:
            _, errors = server.communicate(timeout=30)
        except subprocess.TimeoutExpired:
            server.kill()
            raise
    assert errors.splitlines()[1:] == [], errors


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@contextmanager
def workbench(browser, folder):
    """A tab on the folder's workbench. No tab may see an error, or ask for anything elsewhere."""
    with serving(folder) as address, browser.new_context(viewport=LAPTOP) as context:
        context.set_default_timeout(PATIENCE)
        context.grant_permissions(["clipboard-read", "clipboard-write"])
        tab = Tab(context, address, Path(folder) / "valuation.toml", faults=[])
        yield tab
        assert tab.faults == []


class Tab:
    def __init__(self, context, address, file, faults):
        self.address, self.file, self.faults = address, file, faults
        self.page = page = context.new_page()
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.on("console", lambda said: said.type in ("error", "warning") and faults.append(said.text))
        page.on("request", self._check_host)
        page.on("websocket", self._check_host)
        page.goto(address)
        self.status = page.locator(".reasons .status")
        self.refusal = page.locator(".refusal")
        self.problem = page.locator(".problem")
        self.reason = page.get_by_label("Reason", exact=True)

    def _check_host(self, request):
        if not request.url.startswith(("data:", "blob:")) and urlsplit(request.url)[1] != urlsplit(self.address)[1]:
            self.faults.append(request.url)

    def another(self):
        return Tab(self.page.context, self.address, self.file, self.faults)

    def screen(self, name):
        self.page.get_by_role("tab", name=name).click()

    def choose(self, name, option):
        self.page.get_by_label(name, exact=True).click()
        self.page.get_by_role("option", name=option, exact=True).click()
        expect(self.page.get_by_role("listbox")).to_have_count(0)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def grid(self, name):
        return self.page.locator(f'[data-grid="{name}"]')

    def cell(self, grid, row, column):
        return self.grid(grid).locator(f'[row-id="{row}"] [col-id="{column}"]')

    def chart(self, name):
        return self.page.locator(f'[data-chart="{name}"] svg')

    def type(self, cell, text):
        cell.click()
        self.page.keyboard.type(text)
        self.page.keyboard.press("Enter")

    def paste(self, cell, text):
        self.page.evaluate("text => navigator.clipboard.writeText(text)", text)
        cell.click()
        self.page.keyboard.press("Control+v")

    def give_reason(self, text):
        """Where a reason is required, the field has taken the focus by itself."""
        expect(self.reason).to_be_focused()
        self.page.keyboard.type(text)
        self.page.keyboard.press("Enter")

    def expect_saved(self, words):
        expect(self.status).to_contain_text(f"Saved: {words}")

    def headline(self, name):
        """The amount, once it is no longer stale."""
        return self.page.locator(f'[data-headline="{name}"][aria-busy="false"] .amount')

    def keys(self, segment="motor"):
        return tomllib.loads(self.file.read_text(encoding="utf-8"))["segments"][segment]
