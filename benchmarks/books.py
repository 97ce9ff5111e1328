"""Writes a seeded insurer of any size. Each value is a hash of its row's number."""

import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

SEGMENTS = {"motor": 4, "hull": 5, "home": 7, "liability": 8, "accident": 2}
ROWS_A_CLAIM = 4
CLAIMS = f"""
with claims as (
    select
        i, i // {ROWS_A_CLAIM} as claim, i % {ROWS_A_CLAIM} as movement,
        date '2011-01-01' + (hash(claim, 1) % 5479)::integer as accident_date,
        (date '2025-12-31' - accident_date)::integer as days_left,
        least(days_left, (hash(claim, 2) % 40)::integer) as days_to_report,
        round(-2000 * ln((hash(claim, 3) % 100000 + 1) / 100001), 2) as size
    from range($rows) rows(i)
)
select
    'C' || claim as claim_id,
    $segments[(hash(claim, 4) % len($segments))::integer + 1] as segment,
    accident_date,
    accident_date + days_to_report as report_date,
    report_date + (-movement * 150 * ln((hash(i, 5) % 1000 + 1) / 1001))::integer % (days_left - days_to_report + 1)
        as transaction_date,
    (sign(movement) * size * (500 + hash(i, 6) % 1000) / 1000)::decimal(18, 2) as paid,
    (case movement when 0 then {ROWS_A_CLAIM - 1} * size else -size end)::decimal(18, 2) as case_change
from claims
"""
POLICIES = """
select
    'P' || i as policy_id,
    $segments[(hash(i, 7) % len($segments))::integer + 1] as segment,
    date '2025-01-01' + (hash(i, 8) % 395)::integer as inception_date,
    least(inception_date - (hash(i, 9) % 45)::integer, date '2025-12-31') as bound_date,
    inception_date + 364 as expiry_date,
    (200 + hash(i, 10) % 90000 / 100)::decimal(18, 2) as written_premium,
    (written_premium * (hash(i, 11) % 2) / 2)::decimal(18, 2) as premium_due
from range($rows) rows(i)
"""
SETTINGS = """
valuation = { entity = "Benchmark", date = 2025-12-31, currency = "EUR" }
curve = { flat = 0.025 }
defaults = { tail = 1.01, loss_ratio = 0.7, claims_expense_ratio = 0.05, admin_expense_ratio = 0.08 }
counterparties = { reinsurer = { credit_quality_step = 2 } }
treaties = [{ type = "quota_share", share = 0.2, counterparties = { reinsurer = 1.0 } }]
"""


class Export(NamedTuple):
    """How DuckDB writes the rows."""

    file: str
    columns: str = "*"
    options: str = "format csv"
    pattern: str = ""  # of the files in a folder


def _amounts_as(spelling: str) -> str:
    amounts = (f"{spelling.replace('AMOUNT', f'{name}::double')} as {name}" for name in ("paid", "case_change"))
    return f"* replace ({', '.join(amounts)})"


FORMS = {
    "ISO": Export("claims.csv"),
    "German": Export(
        "claims.csv",
        _amounts_as("translate(format('{:,.2f}', AMOUNT), ',.', '.,')"),
        "format csv, delimiter ';', dateformat '%d.%m.%Y'",
    ),
    "US": Export(
        "claims.csv", _amounts_as("format('{:,.2f}', AMOUNT)"), "format csv, force_quote *, dateformat '%m/%d/%Y'"
    ),
    "Parquet": Export("claims.parquet", _amounts_as("AMOUNT"), "format parquet"),
    # Sixty-one files. Each has a stretch of the bookings, and all have about as many rows.
    "monthly": Export(
        "claims",
        "*, 100 + ntile(61) over (order by transaction_date) as month",
        "format csv, partition_by month",
        pattern="/*/*.csv",
    ),
}


def write_book(folder: Path, claims: int, policies: int = 0, segments: int = len(SEGMENTS), form: str = "ISO") -> Path:
    """In a process of its own, since a child's peak memory is counted from that of its parent."""
    subprocess.run([sys.executable, __file__, str(folder), form, *map(str, (claims, policies, segments))], check=True)
    return folder


def _write(folder: Path, form: str, claims: int, policies: int, count: int) -> None:
    import duckdb

    folder.mkdir(parents=True, exist_ok=True)
    segments = SEGMENTS | {f"other_{number}": 1 + number % 12 for number in range(len(SEGMENTS), count)}
    lines = [SETTINGS, *(f"segments.{name}.line = {line}" for name, line in segments.items())]
    with duckdb.connect() as connection:
        connection.execute("set enable_progress_bar = false")
        for name, query, rows, export in (
            ("claims", CLAIMS, claims, FORMS[form]),
            ("policies", POLICIES, policies, Export("policies.csv")),
        ):
            if rows:
                values = {"rows": rows, "segments": list(segments), "path": str(folder / export.file)}
                connection.execute(f"copy (select {export.columns} from ({query})) to $path ({export.options})", values)
                lines.append(f'sources.{name} = "{export.file}{export.pattern}"')
    (folder / "valuation.toml").write_text("\n".join(lines))


if __name__ == "__main__":
    _write(Path(sys.argv[1]), sys.argv[2], *map(int, sys.argv[3:]))
