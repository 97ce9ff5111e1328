"""Small valuations to test on, and the ways to run them."""

import contextlib
import io
import itertools
import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import polars as pl
import pytest
import xlsxwriter

import bestimate
from bestimate.cli.main import main
from bestimate.flows import valuation
from bestimate.flows.engine.graph import STEPS, producer
from bestimate.flows.request import Request
from bestimate.params.sources import CLAIM_COLUMNS, ClaimsFile
from bestimate.readers.claims import read_claims
from bestimate.readers.source import KeptFile, Source
from bestimate.sql.database import Database
from bestimate.store.versions import read_table
from bestimate.tasks.reserving.experience import Experience

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference data is not beside this checkout")
posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs signals, permissions or limits that Windows lacks")

B = "100 150 165 / 100 150 / 100"
F = "100 150 170 175 176 / 110 176 190 198 / 120 168 195 / 130 208 / 140"
CLAIMS_HEADER = "segment,accident_date,transaction_date,paid\n"
# B as movements. Its reserve is 15 + 65.
B_CLAIMS = CLAIMS_HEADER + (
    "motor,2023-03-15,2023-06-20,100\nmotor,2023-03-15,2024-06-20,50\nmotor,2023-03-15,2025-06-20,15\n"
    "motor,2024-04-16,2024-07-21,100\nmotor,2024-04-16,2025-07-21,50\nmotor,2025-05-17,2025-12-29,100\n"
)
POLICIES_HEADER = "segment,bound_date,inception_date,expiry_date,written_premium,premium_due,due_date\n"


def toml(document):
    def value(item):
        if isinstance(item, dict):
            return "{ " + ", ".join(f"{json.dumps(key)} = {value(entry)}" for key, entry in item.items()) + " }"
        if isinstance(item, list):
            return "[" + ", ".join(map(value, item)) + "]"
        return json.dumps(str(item) if isinstance(item, Path) else item, default=str, ensure_ascii=False)

    return "".join(f"{key} = {value(entry)}\n" for key, entry in document.items())


def merged(base, changes):
    """None removes a key."""
    result = dict(base)
    for key, value in changes.items():
        both = isinstance(value, dict) and isinstance(base.get(key), dict)
        result[key] = merged(base[key], value) if both else value
    return {key: merged(it, {}) if isinstance(it, dict) else it for key, it in result.items() if it is not None}


def wide(rows, first_origin=None):
    """`100 150 / 100` as a file. `_` is an empty cell."""
    cells = [row.split() for row in rows.split("/")]
    width = max(map(len, cells))
    lines = [["origin", *map(str, range(width))]]
    for origin, row in enumerate(cells, start=first_origin or 2026 - width):
        lines.append([str(origin), *(cell.strip("_") for cell in row), *[""] * (width - len(row))])
    return "".join(",".join(line) + "\n" for line in lines)


def dotted(changes):
    return {key.replace("__", "."): it for key, it in changes.items()}


class Book:
    """A folder with one motor segment at 2025-12-31 on a zero curve, until a test says otherwise."""

    common = None  # a folder for the results of steps, which other books share

    def __init__(self, folder):
        self.folder, self.store = Path(folder), Path(folder) / "store"
        self.folder.mkdir(parents=True, exist_ok=True)
        self.document = {
            "valuation": {"entity": "Test", "date": "2025-12-31", "currency": "EUR"},
            "curve": {"flat": 0.0},
            "segments": {"motor": {"line": 4}},
        }
        self.set()

    def set(self, **sections):
        self.document = merged(self.document, sections)
        return self.write("valuation.toml", toml(self.document))

    def motor(self, **keys):
        return self.set(segments={"motor": keys})

    def write(self, name, content):
        (self.folder / name).parent.mkdir(exist_ok=True)
        (self.folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return self

    def edit(self, name, old, new):
        text = (self.folder / name).read_text()
        assert old in text
        return self.write(name, text.replace(old, new, 1))

    def source(self, kind, content, name=None, **keys):
        name = name or f"{kind}.csv"
        return self.write(name, content).set(sources={kind: {"path": name, **keys}})

    def claims(self, content=B_CLAIMS, **keys):
        return self.source("claims", content, **keys)

    def policies(self, rows, **keys):
        return self.source("policies", POLICIES_HEADER + rows, **keys)

    def triangle(self, rows=B, first_origin=None, **keys):
        content = rows if isinstance(rows, bytes) or "\n" in rows else wide(rows, first_origin)
        return self.write("paid.csv", content).motor(paid_triangle={"path": "paid.csv", **keys})

    def incurred(self, rows):
        return self.write("incurred.csv", wide(rows)).motor(incurred_triangle="incurred.csv")

    def premiums(self, *amounts):
        rows = [f"motor,{2026 - len(amounts) + number},{amount}\n" for number, amount in enumerate(amounts)]
        return self.source("premiums", "".join(["segment,origin,earned_premium\n", *rows]))

    def reserves(self):
        return self.table("ultimates")["reserve"].to_list()

    def quota_share(self, share=0.4, **counterparty):
        treaty = {"type": "quota_share", "share": share, "counterparties": {"re": 1.0}}
        return self.set(treaties=[treaty], counterparties={"re": counterparty or {"credit_quality_step": 4}})

    def _share_steps(self):
        if self.common and os.name == "posix" and not self.store.exists():
            self.store.mkdir()
            for name in ("steps", "tables"):
                (self.common / name).mkdir(parents=True, exist_ok=True)
                (self.store / name).symlink_to(self.common / name)

    def run(self, **changes):
        """A whole run, less the warehouse, which is slow to build. A run from the command line has it."""
        self._share_steps()
        with mock.patch.object(valuation, "refresh_warehouse", return_value=None):
            return bestimate.run(self.folder, direct=True, set=dotted(changes))

    def tables(self, *names, **changes):
        """One step's tables, as `run --only` gives them."""
        self._share_steps()
        outcome = valuation.value(Request(self.folder, changes=dotted(changes), only_step=producer(names[0]).name))
        return [read_table(outcome.store, outcome.tables[name]) for name in names]

    def table(self, name, **changes):
        return self.tables(name, **changes)[0]

    def reserve(self):
        return sum(self.reserves())

    def cli(self, *arguments):
        """A command on this book: `run` and its like get the folder, the others the store."""
        command, *rest = arguments
        if command in ("run", "plan", "check"):
            return cli(command, self.folder, *rest, *["--direct"] * (command == "run"))
        return cli(command, *rest, "--store", self.store)

    def refusal(self, *arguments):
        """The message of a run that must be refused, having published nothing."""
        self._share_steps()
        before = sorted(self.store.glob("versions/*"))
        result = self.cli("run", *arguments)
        assert (result.status, result.out) == (1, ""), result
        assert sorted(self.store.glob("versions/*")) == before
        return result.err


def shared_case(name, folder):
    """A copy of a reference case that a test may change."""
    book, case = Book(folder), SHARED / "cases" / name
    for file in case.glob("*.csv"):
        shutil.copyfile(file, book.folder / file.name)
    book.document = tomllib.loads((case / "valuation.toml").read_text().replace("../..", SHARED.as_posix()))
    return book.set()


# The oracle's annual triangles. Its results for RAA are in `published`, and need no oracle.
ANNUAL = ["GenIns", "MW2008", "Mortgage", "MCLpaid", "MCLincurred"]


def oracle():
    return json.loads((SHARED / "data/oracle.json").read_text())


def matrix(rows):
    """From lists of any length, or from `100 150 / 100`."""
    rows = [row.split() for row in rows.split("/")] if isinstance(rows, str) else rows
    return np.array([[*row, *[None] * (len(rows[0]) - len(row))] for row in rows], dtype=float)


def experience_of(triangles, periods):
    """A segment with these triangles and nothing else, at the end of 2025."""
    origins = len(triangles["paid"])
    return Experience(
        key="segments.motor",
        periods=periods,
        now=2026 * periods.per_year - 1,
        age=np.arange(origins)[::-1],
        measures=triangles,
        early_payments=np.zeros(origins),
        premium=np.full(origins, np.nan),
        exposure=np.full(origins, np.nan),
        reporting=pl.DataFrame(),
        elapsed=1.0,
        within=pl.DataFrame(),
        has_months=np.zeros(origins, dtype=bool),
        earned_share=np.ones(origins),
    )


def oracle_book(folder, name, segments):
    """Each segment has the oracle's triangle as its paid claims, and its premiums."""
    entries = oracle()["triangles"][name]
    rows, premiums = entries["input"]["cumulative"], entries["exposure_methods"]["premium"]
    book = Book(folder).write("paid.csv", wide(" / ".join(" ".join(map(str, row)) for row in rows)))
    earned = [f"{it},{2026 - len(rows) + row},{premium}\n" for it in segments for row, premium in enumerate(premiums)]
    book.source("premiums", "".join(["segment,origin,earned_premium\n", *earned]))
    return book.set(
        segments={"motor": None}
        | {it: {"line": 4, "paid_triangle": "paid.csv", **keys} for it, keys in segments.items()}
    )


def slow(*cases):
    """Further cases of a test, which only `-m slow` runs."""
    return [pytest.param(*it if isinstance(it, tuple) else [it], marks=pytest.mark.slow) for it in cases]


SAMPLE_OR_ALL = pytest.mark.parametrize("one_in", [13, *slow(1)])


def schedule_p(one_in=1):
    """Each company's whole square, with incurred net of bulk reserves."""
    names = ["company", "origin", "lag", "incurred", "paid", "bulk", "premium"]
    files = sorted((SHARED / "data/triangles/schedule_p_1988_1997").glob("*.csv.gz"))
    tables = [
        pl.read_csv(file)
        .select(pl.nth(at).alias(name) for at, name in zip([0, 2, 4, 5, 6, 7, 10], names, strict=True))
        .with_columns(line=pl.lit(file.name[:4]))
        for file in files
    ]
    whole = pl.concat(tables).with_columns(
        segment=pl.format("{}{}", "line", "company"), incurred=pl.col("incurred") - pl.col("bulk")
    )
    return whole.filter(pl.col("segment").rank("dense") % one_in == 0)


def month(numbers):
    return (np.datetime64("2011-01") + numbers).astype("M8[D]")


def steady_claims(monthly_rate=0.06, months=100):
    """Each month's accidents cost 1,000, of which the same share of the rest is paid every month."""
    shares = monthly_rate * (1 - monthly_rate) ** np.arange(months)
    accident, delay = (it.ravel() for it in np.indices((17 * 12, months)))
    days = month(accident), month(accident + delay)
    paid = (1000 * shares[delay] / shares.sum()).round(4)
    return pl.DataFrame({"segment": "motor", "accident_date": days[0], "transaction_date": days[1], "paid": paid})


@cache
def _valued_once(folder, tails):
    book = full_book(folder)
    for tail in tails:
        book.run(**{"segments.motor.tail": tail} if tail else {})
    return folder


def valued_book(tmp_path, *more_tails):
    """`full_book` with a version, and another for each further tail. It is valued once and copied."""
    tails = (None, *more_tails)
    shutil.copytree(_valued_once(tmp_path.parent / f"valued-{len(tails)}-{tails[-1]}", tails), tmp_path / "book")
    return full_book(tmp_path / "book")


def full_book(folder):
    """Claims, policies and a quota share, so that every step has work."""
    book = Book(folder).claims().quota_share().set(curve={"flat": 0.02})
    book.policies("motor,2025-06-01,2025-07-01,2026-06-30,730,365,2026-01-31\n")
    return book.motor(loss_ratio=0.6, claims_expense_ratio=0.05, admin_expense_ratio=0.1, tail=1.02)


@dataclass
class Result:
    status: int
    out: str
    err: str

    def rows(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


def cli(*arguments):
    """The command line, in this process. An exception that would show as a traceback fails the test."""
    out, err, status = io.TextIOWrapper(io.BytesIO(), encoding="utf-8"), io.StringIO(), 0
    argv = mock.patch.object(sys, "argv", ["bestimate", *map(str, arguments)])
    with argv, contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            main()
        except SystemExit as stop:
            status = stop.code
    out.flush()
    return Result(status, out.buffer.getvalue().decode().replace(os.linesep, "\n"), err.getvalue())


def command(*arguments):
    return [sys.executable, "-P", "-m", "bestimate", *map(str, arguments)]


def environment(**more):
    """A process that may keep its bytecode starts twice as fast the next time."""
    left_out = ("PREFECT_", "PYTHONDONT", "POLARS_MAX")
    return {name: value for name, value in os.environ.items() if not name.startswith(left_out)} | more


def started(*arguments, cwd=None, **variables):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen(command(*arguments), cwd=cwd, env=environment(**variables), **pipes)


def ended(running, seconds=400):
    """A process that is still running after that time has hung, and fails the test."""
    try:
        out, err = running.communicate(timeout=seconds)
    finally:
        running.kill()
    return Result(running.returncode, out, err)


def process(*arguments, **variables):
    return ended(started(*arguments, **variables))


def process_with_files_up_to(size, *arguments):
    """A command for which the disk is full once a file has this many bytes."""
    import resource

    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))

    variables = environment(PYTHONDONTWRITEBYTECODE="1")
    done = subprocess.run(command(*arguments), preexec_fn=limit, capture_output=True, encoding="utf-8", env=variables)
    return Result(done.returncode, done.stdout, done.stderr)


def eventually(find, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := find()):
        assert time.monotonic() < deadline
        time.sleep(0.5)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def statuses(version):
    return dict(version.table("steps").select("step", "status").iter_rows())


def steps_of(*optional):
    """The steps that a valuation runs, in their order."""
    return [step.name for step in STEPS if step.is_always_run or step.name in optional]


def ran(version):
    return [step for step, status in statuses(version).items() if status == "ran"]


def notices(version):
    return "\n".join(version.table("notices")["message"])


def line(version, number=4):
    return version.table("technical_provisions").row(by_predicate=pl.col("line") == number, named=True)


def cell(version, table, row, column, **axes):
    """None if it is left out."""
    found = version.table("qrt_cells").filter(pl.col("row").eq_missing(row), table=table, column=column, **axes)
    return found["value"].item() if found.height else None


def assert_same_tables(one, other):
    assert one.tables == other.tables
    for name in set(one.tables) - {"steps"}:
        assert one.table(name).equals(other.table(name)), name


def workbook(sheets):
    """An .xlsx file from rows of Python values, by sheet."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"default_date_format": "dd/mm/yyyy"}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                for column, cell in enumerate(row):
                    sheet.write(number, column, *(cell if isinstance(cell, tuple) else [cell]))
    return content.getvalue()


def assert_explained(book):
    """In each line's tree, the top is the stored figure and every figure is the sum of its parts."""
    for figures in bestimate.open_version(book.store).table("technical_provisions").to_dicts():
        rows = book.cli("explain", "--line", figures["line"], "--format", "json").rows()
        assert rows[0]["amount"] == pytest.approx(figures["net_technical_provisions"])
        for index, row in enumerate(rows):
            below = itertools.takewhile(lambda it, depth=row["depth"]: it["depth"] > depth, rows[index + 1 :])
            if parts := [it["amount"] for it in below if it["depth"] == row["depth"] + 1 and it["adds_up"]]:
                assert sum(parts) == pytest.approx(row["amount"], abs=1e-6), row


def split_claims(claims, folder, last_day):
    """Writes movements as details, payments and a list of the open claims at each month end. Returns the sources."""
    of_claim = [name for name in CLAIM_COLUMNS if name in claims.columns]
    by_type = [name for name in ("payment_type",) if name in claims.columns]
    claims.select("claim_id", *of_claim).unique("claim_id", maintain_order=True).write_csv(folder / "details.csv")
    claims.filter(pl.col("paid") != 0).drop(*of_claim, "case_change").write_csv(folder / "payments.csv")
    (folder / "reserves").mkdir(exist_ok=True)
    months = pl.date_range(claims["transaction_date"].min().replace(day=1), last_day, "1mo", eager=True)
    for day in months.dt.month_end():
        so_far = claims.filter(pl.col("transaction_date") <= day)
        balances = so_far.group_by("claim_id", *by_type).agg(case_reserve=pl.sum("case_change").round(4))
        listed = balances.filter(pl.col("case_reserve") != 0).with_columns(transaction_date=day)
        listed.sort("claim_id", *by_type).write_csv(folder / f"reserves/{day}.csv")
    names = {"claim_details": "details.csv", "claims": "payments.csv", "case_reserves": "reserves/*.csv"}
    return {source: {"path": str(folder / name)} for source, name in names.items()}


def typed_claims(content, **keys):
    """The rows that the reader makes of one file."""
    with tempfile.TemporaryDirectory() as folder, contextlib.closing(Database(Path(folder))) as db:
        (path := Path(folder) / "claims").write_bytes(content if isinstance(content, bytes) else content.encode())
        source = Source("sources.claims", ClaimsFile(path="claims.csv", **keys), (KeptFile("claims.csv", path),), {})
        return read_claims(source, db).movements.frame(db)


def walk(version, source="claims"):
    """A source's rows and amount by the items of its reconciliation, which must add up."""
    rows = version.table("reconciliation").filter(source=source)
    before, valued = rows.filter(pl.col("item") != "valued"), rows.filter(item="valued")
    assert before.select("rows", "amount").sum().row(0) == valued.select("rows", "amount").row(0)
    return {item: (count, amount) for item, count, amount in rows.select("item", "rows", "amount").rows()}
