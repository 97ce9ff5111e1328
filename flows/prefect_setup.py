"""Prepares this process for Prefect, whose analytics start at import. Importing this module doesn't import Prefect."""

import logging
import os
import re
import sys
from functools import cache

from ..errors import BestimateError, cause_of

# These variables turn off all that Prefect would send to its makers.
NOTHING_LEAVES = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
INCOMPLETE_RECORD = (
    "Prefect's record of this run is incomplete, since its server stopped answering or didn't take all of it. "
    "The valuation and the store are not affected."
)


def prepare() -> None:
    """Call this before Prefect is imported."""
    os.environ.update(NOTHING_LEAVES)
    # The terminal gets our own progress and messages. Prefect's logs still reach its server.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    logging.raiseExceptions = False  # or Prefect complains of each log that a lost server doesn't take


def stated_server() -> str | None:
    """The address of the user's own Prefect server, if one is named."""
    return os.environ.get("PREFECT_API_URL") or None


def without_password(address: str) -> str:
    return re.sub("//.*@", "//", address)


def load_prefect() -> None:
    """Imports Prefect, which reads the user's profile, and any .env or prefect.toml in the working folder.

    A server that is named only there is not used, since it may be off this machine. One line says so.
    """
    prepare()
    try:
        from prefect.settings import get_current_settings

        unused_server = get_current_settings().api.url
    except ValueError as error:
        raise BestimateError(
            f"Prefect can't read its settings: {cause_of(error)}. Mend the .env or prefect.toml in this folder, "
            "your Prefect profile or the PREFECT_ variables, or use --direct."
        ) from None
    if unused_server and stated_server() is None:
        _say_once(
            f"The server {without_password(unused_server)} in your Prefect profile, .env or prefect.toml is not used. "
            "Only the variable PREFECT_API_URL names a server."
        )


@cache
def _say_once(remark: str) -> None:
    print(remark, file=sys.stderr, flush=True)
