"""Writes the README's pictures of the demo, as Chromium shows them: the top of its report, and the workbench.

python -m uv run python tools/build_picture.py
"""

import io
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image
from PIL.PngImagePlugin import PngInfo
from playwright.sync_api import Browser, expect, sync_playwright

DOCS = Path(__file__).parent.parent / "docs"
BESTIMATE = [sys.executable, "-P", "-m", "bestimate"]
REPORT_WIDTH = 860  # in pixels
MARGIN = 12
WORKBENCH_WINDOW = {"width": 1120, "height": 650}
PATIENCE = 120_000  # in milliseconds
# A picture keeps its figures as text under this key, so that a test can tell when it is out of date.
TEXT_KEY = "Description"


def write_pictures(target: Path) -> None:
    chromium = shutil.which("chromium")
    if chromium is None:
        sys.exit("Install Chromium, which draws the pictures.")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        subprocess.run([*BESTIMATE, "demo", folder, "--direct"], check=True)
        browser = playwright.chromium.launch(executable_path=chromium)
        _write_report(browser, Path(folder), target / "report.png")
        command = [*BESTIMATE, "workbench", folder, "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                _write_workbench(browser, server.stdout.readline(), target / "workbench.png")
            finally:
                server.terminate()


def _write_report(browser: Browser, demo: Path, picture: Path) -> None:
    page = browser.new_page(viewport={"width": REPORT_WIDTH, "height": 1000})
    page.goto((demo / "report.html").as_uri())
    chart = page.locator("svg").first.bounding_box()
    area = {"x": 0, "y": 0, "width": REPORT_WIDTH, "height": chart["y"] + chart["height"] + MARGIN}
    _save(page.screenshot(clip=area, full_page=True), page.locator("table").first.inner_text(), picture)


def _write_workbench(browser: Browser, address: str, picture: Path) -> None:
    page = browser.new_page(viewport=WORKBENCH_WINDOW)
    page.set_default_timeout(PATIENCE)
    page.goto(address)
    page.get_by_role("tab", name="Factors").click()
    page.get_by_label("Reason", exact=True).fill("A backlog was cleared")
    page.locator('[data-grid="factors"] .high3').first.click()
    provisions = page.locator('[data-headline="provisions"][aria-busy="false"]')
    expect(provisions).to_contain_text("on version", timeout=PATIENCE)
    _save(page.screenshot(animations="disabled"), page.locator(".banner").inner_text(), picture)


def _save(screenshot: bytes, figures: str, picture: Path) -> None:
    metadata = PngInfo()
    metadata.add_itxt(TEXT_KEY, " ".join(figures.split()))
    Image.open(io.BytesIO(screenshot)).save(picture, pnginfo=metadata, optimize=True)


if __name__ == "__main__":
    write_pictures(DOCS)
