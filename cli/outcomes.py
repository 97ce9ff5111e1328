"""What a run prints when it has ended."""

from ..errors import BestimateError, counted, report, some
from ..flows.request import Outcome, Request
from ..reports.checks import blocking_failures
from ..store.versions import heading, read_table
from .printing import print_notices, print_table, say, tell

SUMMARY = {
    "claims_provision": "Claims\nprovision",
    "premium_provision": "Premium\nprovision",
    "best_estimate": "Best\nestimate",
    "risk_margin": "Risk\nmargin",
    "technical_provisions": "Technical\nprovisions",
    "recoverables": "Recover-\nables",
    "net_technical_provisions": "Net\nprovisions",
}


def print_entities(requests: list[Request], results: list[Outcome | str]) -> None:
    rows: list[tuple[object, ...]] = []
    for request, result in zip(requests, results, strict=True):
        say(f"\n== {request.path}")
        if isinstance(result, str):
            say(result)
            rows.append((str(request.path), "failed", None, None, None))
            continue
        print_outcome(result, request)
        manifest = result.manifest or {}
        status = "published" if result.is_new else "unchanged" if manifest else "not published"
        day = result.settings.valuation.date
        rows.append((str(request.path), status, manifest.get("version"), day, manifest.get("technical_provisions")))
    tell()
    print_table(["Valuation", "Status", "Version", "Date", "Technical provisions"], rows, places=0)
    if failed := [str(request.path) for request, it in zip(requests, results, strict=True) if isinstance(it, str)]:
        raise BestimateError(f"\n{len(failed)} of {len(requests)} failed: {some(failed)}. The reasons are above.")


def print_outcome(outcome: Outcome, request: Request) -> None:
    ran = [step for step, status in outcome.statuses.items() if status == "ran"]
    reused = len(outcome.statuses) - len(ran)
    work = f"Ran {some(ran, 4) if ran else 'no step'}; reused {counted(reused, 'step')}." if reused else ""
    if outcome.manifest is None:
        say(f"{work} Nothing is published, since a version is always whole.".strip())
        _print_step(outcome)
    else:
        number = outcome.manifest["version"]
        if outcome.is_new:
            say(f"{work} Published version {number} in {outcome.store.shown}.".strip())
        else:
            unrecorded = " The message is not recorded." if request.message else ""
            say(f"Nothing changed since version {number}, so there is no new version.{unrecorded}")
        tell(f"\n{heading(outcome.manifest)}, in {outcome.settings.valuation.currency}\n")
        _print_provisions(outcome)
    if "notices" in outcome.tables:
        where_else = "`bestimate show notices` lists them all." if outcome.manifest else ""
        print_notices(read_table(outcome.store, outcome.tables["notices"]).iter_rows(), where_else)
    if "qrt_checks" in outcome.tables and (
        failed := blocking_failures(read_table(outcome.store, outcome.tables["qrt_checks"]))
    ):
        say("\n" + report(failed, "The templates can't be filed as they are, and `export` refuses them."))
    if outcome.warning:
        say(f"\nWarning: {outcome.warning}")


def _print_provisions(outcome: Outcome) -> None:
    from ..params.rules import lines

    table = read_table(outcome.store, outcome.tables["technical_provisions"])
    rows = [(line, lines()[line].name, *figures) for line, *figures in table.select("line", *SUMMARY).iter_rows()]
    total = table.select(list(SUMMARY)).sum().row(0)
    places = 0 if max(map(abs, total)) >= 10_000 else 2
    print_table(["Line", "Name", *SUMMARY.values()], rows, total=(None, "Total", *total), places=places)


def _print_step(outcome: Outcome) -> None:
    from .reading import print_stored

    results = {name: table for name, table in outcome.tables.items() if name != "notices"}
    for name, table in results.items():
        print_stored(outcome.store, table, f"\n{name}, at {outcome.settings.valuation.date}\n", most=200)
