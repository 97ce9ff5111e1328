"""Times whole processes. Commands take turns, so that a busy machine slows them all alike."""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
import venv
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path


@dataclass(frozen=True)
class Cost:
    seconds: float
    megabytes: float

    def __str__(self) -> str:
        return f"{self.seconds:7.2f} s {self.megabytes:7,.0f} MB"


def python(*arguments: object) -> list[str]:
    return [sys.executable, "-P", *map(str, arguments)]


def bestimate(*arguments: object) -> list[str]:
    return python("-m", "bestimate", *arguments)


@cache
def _peer() -> Path:
    """The peer lives in an environment of its own, which is kept between runs."""
    home = Path(tempfile.gettempdir()) / "bestimate-peer"
    if not (home / "ready").exists():
        venv.create(home, clear=True, with_pip=True)
        subprocess.run(
            [home / "bin/python", "-m", "pip", "install", "-q", "chainladder>=0.10,<0.11", "pyarrow"], check=True
        )
        (home / "ready").touch()
    return home / "bin/python"


def peer_python(*arguments: object) -> list[str]:
    return [str(_peer()), "-P", *map(str, arguments)]


def peer(form: str, file: Path) -> list[str]:
    return peer_python(Path(__file__).with_name("peer.py"), form, file)


def cost(command: Sequence[str]) -> Cost:
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    with tempfile.TemporaryFile("w+") as errors:
        started = time.perf_counter()
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=errors, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - started
        if status:
            errors.seek(0)
            sys.exit(f"{' '.join(command)} failed with status {os.waitstatus_to_exitcode(status)}:\n{errors.read()}")
    return Cost(seconds, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))


def in_turns(commands: Mapping[str, Callable[[int], Sequence[str]]], rounds: int) -> dict[str, Cost]:
    """The median time and the highest memory of each. A command is made from the round's number."""
    costs: dict[str, list[Cost]] = {name: [] for name in commands}
    for number in range(rounds):
        for name, command in commands.items():
            costs[name].append(cost(command(number)))
    summary = {
        name: Cost(statistics.median(run.seconds for run in runs), max(run.megabytes for run in runs))
        for name, runs in costs.items()
    }
    for name, median in summary.items():
        print(f"{name:<44}{median}", flush=True)
    return summary


def verdict(what: str, ratio: float, most: float | None = None, least: float | None = None) -> None:
    if most:
        target = f"at most {most:g}"
        is_met = ratio <= most
    else:
        target = f"at least {least:g}"
        is_met = ratio >= (least or 0)
    print(f"{what}: {ratio:,.2f} (target: {target}){'' if is_met else ' MISSED'}")


def quickest_of_three(command: list[str]) -> list:
    """For a program that times itself, and prints a JSON list that begins with its seconds."""
    return min(json.loads(subprocess.run(command, capture_output=True, check=True).stdout) for _ in range(3))
