import shutil
from pathlib import Path

import pytest

from support import Book


@pytest.fixture
def old(tmp_path):
    """The store of format 1, which release 0.1.0 wrote.

    It values the triangle 100 150 165 / 100 150 / 100 as movements, at a zero rate. Version 2 adds a tail of 1.1.
    """
    shutil.unpack_archive(Path(__file__).with_name("format-1.zip"), tmp_path / "store")
    return Book(tmp_path)
