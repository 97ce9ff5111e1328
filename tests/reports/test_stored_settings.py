"""The reports' types for the settings are written by hand, so a test holds them to the settings themselves."""

import sys

import pytest
from pydantic import TypeAdapter

from bestimate.reports.stored import Stored
from bestimate.reports.stored_settings import StoredSettings
from support import full_book


@pytest.mark.skipif(sys.version_info < (3, 12), reason="pydantic reads typing.TypedDict only from Python 3.12")
def test_a_version_s_settings_have_every_key_that_the_reports_read_with_its_type(tmp_path):
    adjustment = {"segment": "motor", "provision": "claims", "amount": 10, "date": "2025-12-31", "reason": "A storm"}
    book = full_book(tmp_path).motor(line={"4": 0.7, "5": 0.3}).set(adjustments=[adjustment], backtest={"years": 1})
    book.run()
    settings = Stored.open(book.store, None).settings
    assert settings["treaties"]
    TypeAdapter(StoredSettings).validate_python(settings, strict=True)
