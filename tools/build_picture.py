"""Writes the README's picture: the top of the demo's report, as Chromium shows it.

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
from playwright.sync_api import sync_playwright

PICTURE = Path(__file__).parent.parent / "docs/report.png"
WIDTH = 860  # in pixels
MARGIN = 12
# The picture keeps its table as text under this key, so that a test can tell when it is out of date.
TEXT_KEY = "Description"


def write_picture(target: Path) -> None:
    chromium = shutil.which("chromium")
    if chromium is None:
        sys.exit("Install Chromium, which draws the picture.")
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        subprocess.run([sys.executable, "-P", "-m", "bestimate", "demo", folder, "--direct"], check=True)
        page = playwright.chromium.launch(executable_path=chromium).new_page(viewport={"width": WIDTH, "height": 1000})
        page.goto((Path(folder) / "report.html").as_uri())
        chart = page.locator("svg").first.bounding_box()
        area = {"x": 0, "y": 0, "width": WIDTH, "height": chart["y"] + chart["height"] + MARGIN}
        screenshot = page.screenshot(clip=area, full_page=True)
        provisions = page.locator("table").first.inner_text()

    metadata = PngInfo()
    metadata.add_itxt(TEXT_KEY, " ".join(provisions.split()))
    Image.open(io.BytesIO(screenshot)).save(target, pnginfo=metadata, optimize=True)


if __name__ == "__main__":
    write_picture(PICTURE)
