"""Opens a file of a store, which another run may be putting in place at that moment."""

import os
import time
from contextlib import suppress
from io import BufferedIOBase
from pathlib import Path
from typing import Literal, cast

RENAME_SECONDS = 5  # far longer than a rename takes, even on a busy machine
PAUSE_SECONDS = 0.01


def open_stored(path: Path, mode: Literal["rb", "rb+"] = "rb") -> BufferedIOBase:
    """Windows refuses to open a file until the rename that put it there has ended, so a refusal there is retried."""
    if os.name == "nt":
        deadline = time.monotonic() + RENAME_SECONDS
        while time.monotonic() < deadline:
            with suppress(PermissionError):
                return cast(BufferedIOBase, path.open(mode))
            time.sleep(PAUSE_SECONDS)
    return cast(BufferedIOBase, path.open(mode))


def read_stored(path: Path) -> bytes:
    with open_stored(path) as stream:
        return stream.read()
