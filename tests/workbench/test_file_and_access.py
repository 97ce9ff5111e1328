"""The workbench beside an editor, a second tab, a refusal and a stranger."""

import re
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import httpx
import psutil
import pytest
from playwright.sync_api import expect

from browsing import Tab, chromium, needs_chromium, serving, workbench
from support import Book, cli, eventually, free_port, posix_only, started

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@needs_chromium
def test_the_page_follows_the_editor_and_the_data_and_overwrites_neither(browser, book):
    book.claims()
    with workbench(browser, book.folder) as tab:
        tab.screen("Factors")
        tab.type(tab.cell("factors", "by_hand", 1), "1.2")
        tab.give_reason("Slower")
        expect(tab.headline("reserve")).to_have_text("110.00")  # 30 + 80

        book.edit("valuation.toml", '"line" = 4', '"line" = 4, tail = 1.5')
        tab.type(tab.cell("factors", "by_hand", 0), "2")
        expect(tab.headline("reserve")).to_have_text("462.50")  # 82.5 + 120 + 260
        tab.button("Undo").click()
        expect(tab.headline("reserve")).to_have_text("372.50")
        expect(tab.button("Undo")).to_be_disabled()
        assert tab.keys()["tail"] == 1.5

        book.edit("claims.csv", "2025-12-29,100", "2025-12-29,200")
        expect(tab.headline("reserve")).to_have_text("542.50")  # 170 more
        book.edit("valuation.toml", "tail = 1.5", "tial = 1.5")
        expect(tab.problem).to_contain_text('Did you mean "tail"')
        expect(tab.headline("provisions")).to_have_text("…")


@needs_chromium
def test_a_file_that_is_invalid_at_the_start_shows_its_errors_until_it_is_mended(browser, book):
    book.claims().motor(line=99, tail="<b>long</b>")
    with workbench(browser, book.folder) as tab:
        expect(tab.problem).to_contain_text("segments.motor.line")
        expect(tab.problem).to_contain_text("segments.motor.tail")
        (book.folder / "claims.csv").rename(book.folder / "late.csv")
        book.motor(line=4, tail=None)
        expect(tab.problem).to_contain_text('there is no file "claims.csv"')
        (book.folder / "late.csv").rename(book.folder / "claims.csv")
        expect(tab.headline("reserve")).to_have_text("80.00")
        expect(tab.problem).to_be_hidden()


@needs_chromium
def test_two_tabs_show_and_keep_each_other_s_edits(browser, book):
    book.claims()
    with workbench(browser, book.folder) as first:
        second = first.another()
        for tab in (first, second):
            tab.screen("Factors")
        first.type(first.cell("factors", "by_hand", 0), "2")  # which waits for its reason
        first.screen("Changes")
        first.button("Publish").click()
        expect(first.refusal).to_contain_text("still waits for its reason")
        first.screen("Factors")
        second.type(second.cell("factors", "by_hand", 1), "1.2")
        second.give_reason("Second")
        expect(first.cell("factors", "selected", 1)).to_have_text("1.200")
        first.reason.fill("First")
        first.reason.press("Enter")
        expect(second.headline("reserve")).to_have_text("170.00")  # 30 + 140
        assert [entry["reason"] for entry in first.keys()["factors"]] == ["Second", "First"]


@needs_chromium
def test_a_refused_edit_shows_its_refusal_beside_the_cell_and_leaves_the_file(browser, book):
    book.claims()
    before = (book.folder / "valuation.toml").read_bytes()
    with workbench(browser, book.folder) as tab:
        tab.screen("Factors")
        only_ratio = tab.cell("factors", 2023, 1)
        only_ratio.click()
        tab.give_reason("Odd")
        expect(tab.refusal).to_contain_text("all its ratios are left out")
        cell, refusal = only_ratio.bounding_box(), tab.refusal.bounding_box()
        assert (refusal["x"], refusal["y"]) == pytest.approx((cell["x"], cell["y"] + cell["height"]), abs=10)
        tab.page.keyboard.press("Escape")
        expect(tab.refusal).to_be_hidden()

        tab.type(tab.cell("factors", "by_hand", 0), "1.2.3")
        expect(tab.refusal).to_contain_text('"1.2.3" is not a factor')
        tab.screen("Tail")
        tab.type(tab.cell("tails", "own", "tail"), "50")
        expect(tab.refusal).to_contain_text("segments.motor.tail")
        expect(tab.headline("reserve")).to_have_text("80.00")
        assert tab.file.read_bytes() == before


@needs_chromium
def test_an_edit_that_only_a_later_step_refuses_is_taken_back_and_the_next_is_kept(browser, book):
    """The scenario keeps only the newest ratio of each column, so it has none if that one is struck out."""
    book.claims().set(scenarios=[{"name": "Short", "set": {"segments.motor.last": 1}}])
    with workbench(browser, book.folder) as tab:
        tab.screen("Factors")
        tab.reason.fill("Odd")
        tab.cell("factors", 2024, 0).click()
        tab.cell("factors", "simple", 1).click()
        expect(tab.refusal).to_contain_text(re.compile("is taken back, since a run refuses it.*Short"))
        assert tab.keys() == {"line": 4, "average": {"paid": ["volume", "simple"]}}
        expect(tab.headline("provisions")).not_to_have_text("…")


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    with serving(Book(tmp_path_factory.mktemp("book")).claims().folder, "--port", free_port()) as address:
        yield address


def get(address, **headers):
    return httpx.get(address, headers=headers, trust_env=False, timeout=60)


def websocket_status(address, **headers):
    parts = urlsplit(address)
    handshake = {"Connection": "Upgrade", "Upgrade": "websocket", "Sec-WebSocket-Version": "13"}
    handshake["Sec-WebSocket-Key"] = "MDEyMzQ1Njc4OWFiY2RlZg=="
    return get(
        f"http://{parts.netloc}/_nicegui_ws/socket.io/?EIO=4&transport=websocket", **handshake, **headers
    ).status_code


def test_every_request_needs_the_token(address):
    bare = address.partition("?")[0]
    page = get(address)
    cookie = page.headers["set-cookie"].partition(";")[0]
    script = bare + re.search(r'src="/([^"]+\.js)"', page.text)[1]
    assert [page.status_code, get(script, Cookie=cookie).status_code, websocket_status(address, Cookie=cookie)] == [
        200,
        200,
        101,
    ]
    for refused in (get(bare), get(f"{bare}?token=guessé"), get(script), get(bare, Cookie=cookie + "x")):
        assert (refused.status_code, "set-cookie" in refused.headers) == (403, False)
        assert "token is missing" in refused.text
    assert websocket_status(address) == 403


def test_another_host_or_origin_is_refused_even_with_the_token(address):
    port = urlsplit(address).port
    cookie = get(address).headers["set-cookie"].partition(";")[0]
    assert get(address, Host=f"localhost:{port}").status_code == 200
    for headers in ({"Host": f"other.test:{port}"}, {"Origin": "http://other.test"}, {"Origin": "http://127.0.0.1:1"}):
        assert (get(address, **headers).status_code, websocket_status(address, Cookie=cookie, **headers)) == (403, 403)


@needs_chromium
def test_a_browser_without_the_token_sees_no_figure(browser, address):
    with browser.new_context() as context:
        tab = Tab(context, address.partition("?")[0], file=None, faults=[])
        assert tab.page.inner_text("body").startswith("The token is missing")


@posix_only
def test_it_listens_on_loopback_alone_and_leaves_no_process_when_it_is_killed(book):
    server = started("workbench", book.claims().folder, "--no-browser")
    try:
        address = urlsplit(server.stdout.readline().strip())
        parent = psutil.Process(server.pid)
        eventually(lambda: list(book.store.glob("steps/*")))
        children = parent.children()
        listening = [link.laddr for process in (parent, *children) for link in process.net_connections()]
        assert listening == [("127.0.0.1", address.port)]
    finally:
        server.kill()
    server.communicate(timeout=120)  # which waits for every process that holds the pipes
    assert children


@posix_only
def test_the_printed_address_is_opened_in_the_user_s_browser(book, tmp_path):
    opened = tmp_path / "opened"
    browser = tmp_path / "browser"
    browser.write_text(f'#!/bin/sh\necho "$1" > "{opened}.part" && mv "{opened}.part" "{opened}"\n')
    browser.chmod(0o755)
    server = started("workbench", book.claims().folder, BROWSER=str(browser))
    try:
        address = server.stdout.readline()
        eventually(opened.exists)
        assert opened.read_text() == address
    finally:
        server.terminate()
        server.communicate(timeout=120)


def test_a_port_in_use_and_a_folder_without_settings_are_refused(book, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = started("workbench", book.folder, "--port", taken.getsockname()[1])
        assert (result.wait(120), "Name another port" in result.stderr.read()) == (1, True)
    assert "no such file" in cli("workbench", tmp_path).err


def test_no_other_command_imports_the_workbench(book):
    script = (
        "import atexit, sys; from bestimate.cli.main import main; atexit.register(lambda: print([name for name in "
        "sys.modules if 'workbench' in name or 'nicegui' in name])); main()"
    )
    done = subprocess.run(
        [sys.executable, "-P", "-c", script, "run", book.claims().folder, "--direct"], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout.splitlines()[-1]) == (0, "[]")
