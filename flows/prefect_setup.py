"""Prepares this process for Prefect, without importing Prefect, whose analytics start at import."""

import os
import subprocess
import sys
from functools import cache

from ..errors import BestimateError

# These variables turn off all that Prefect would send to its makers.
NOTHING_LEAVES = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}


def prepare() -> None:
    """Call this before Prefect is imported."""
    os.environ.update(NOTHING_LEAVES)
    # The terminal gets our own progress and messages. Prefect's logs still reach its server.
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")


def stated_server() -> str | None:
    """The address of the user's own Prefect server, if one is named."""
    return os.environ.get("PREFECT_API_URL") or None


@cache
def temporary_server() -> subprocess.Popen[str]:
    """Starts a server on loopback, which ends and clears up when this process does, however that ends."""
    # A proxy must not come between this process and the server.
    bypass = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
    os.environ["no_proxy"] = f"{bypass},127.0.0.1" if bypass else "127.0.0.1"
    # The user's own Prefect settings, such as a database, must not reach the temporary server.
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    return subprocess.Popen(
        [sys.executable, "-P", "-m", f"{__package__}.temporary_server"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=environment | NOTHING_LEAVES,
        text=True,
        start_new_session=True,
    )


@cache
def temporary_address() -> str:
    """Waits until the temporary server is ready, and gives its address."""
    output = temporary_server().stdout
    answer = output.readline().strip() if output else ""
    if not answer.startswith("http://"):
        temporary_server.cache_clear()
        raise BestimateError(
            f"The temporary Prefect server didn't start ({answer or 'it ended at once'}). "
            "Use --direct, or name a running server in PREFECT_API_URL."
        )
    return answer
