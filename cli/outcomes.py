"""What a run prints when it has ended."""

from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from ..errors import BestimateError, counted, report, some
from ..flows.attempt import EntityResult
from ..flows.request import Outcome, Request
from ..reports.checks import blocking_failures
from ..store.folder import Store
from ..store.records import Manifest
from ..store.versions import heading, is_trial, newest_to_compare, read_table, valuation_date
from .notices import print_notices
from .printing import say, tell
from .tables import places_for, print_table

if TYPE_CHECKING:
    import polars as pl

ROWS_OF_A_STEP_SHOWN = 200
PROVISION_HEADINGS = {
    "claims_provision": "Claims\nprovision",
    "premium_provision": "Premium\nprovision",
    "best_estimate": "Best\nestimate",
    "risk_margin": "Risk\nmargin",
    "technical_provisions": "Technical\nprovisions",
    "recoverables": "Recover-\nables",
    "net_technical_provisions": "Net\nprovisions",
}


class EntityRow(NamedTuple):
    """How the valuation of one of several entities ended."""

    path: str
    status: str
    version: int | None = None
    valuation_date: date | None = None
    technical_provisions: float | None = None


def print_entities(requests: list[Request], results: list[EntityResult]) -> None:
    """Prints each entity's outcome or the reason why it failed, and then a table of all the entities."""
    rows = []
    failed = []
    for request, result in zip(requests, results, strict=True):
        path = str(request.path)
        say(f"\n== {path}")
        if isinstance(result, Outcome):
            print_outcome(result, request)
            rows.append(_entity_row(path, result))
        else:
            say(result.message)
            rows.append(EntityRow(path, "failed"))
            failed.append(path)
    tell()
    print_table(["Valuation", "Status", "Version", "Date", "Technical provisions"], rows, places=0)
    if failed:
        raise BestimateError(f"\n{len(failed)} of {len(requests)} failed: {some(failed)}. The reasons are above.")


def _entity_row(path: str, outcome: Outcome) -> EntityRow:
    day = outcome.settings.valuation.date
    if outcome.manifest is None:
        return EntityRow(path, "not published", valuation_date=day)
    provisions = outcome.manifest["technical_provisions"]
    if is_trial(outcome.manifest):
        return EntityRow(path, "trial", valuation_date=day, technical_provisions=provisions)
    status = "published" if outcome.is_new else "unchanged"
    return EntityRow(path, status, outcome.manifest["version"], day, provisions)


def print_outcome(outcome: Outcome, request: Request) -> None:
    """Prints what was done, the results, and then the notices, the failed checks and any warning."""
    if outcome.manifest is None:
        say(
            f"{_work_done(outcome)} Nothing is published, since this run was of one step, and a version needs all the "
            "steps.".strip()
        )
        _print_tables_of_step(outcome)
    else:
        say(_publication(outcome, outcome.manifest, request))
        tell(f"\n{heading(outcome.manifest)}, in {outcome.settings.valuation.currency}\n")
        _print_provisions(read_table(outcome.store, outcome.tables["technical_provisions"]))
        if is_trial(outcome.manifest):
            _print_change(outcome.store, outcome.manifest)

    if "notices" in outcome.tables:
        _print_notices_of(outcome)
    if "qrt_checks" in outcome.tables:
        failures = blocking_failures(read_table(outcome.store, outcome.tables["qrt_checks"]))
        if failures:
            say("\n" + report(failures, "The templates can't be filed as they are, and `export` refuses them."))
    for warning in outcome.warnings:
        say(f"\nWarning: {warning}")


def _work_done(outcome: Outcome) -> str:
    """A sentence on which steps ran, or nothing if they all did."""
    ran = [step for step, status in outcome.statuses.items() if status == "ran"]
    reused = len(outcome.statuses) - len(ran)
    if not reused:
        return ""
    names = some(ran, 4) if ran else "no step"
    return f"Ran {names}; reused {counted(reused, 'step')}."


def _publication(outcome: Outcome, manifest: Manifest, request: Request) -> str:
    """Whether the run made a new version, in words."""
    if is_trial(manifest):
        return f"{_work_done(outcome)} Nothing is published, since this run was a trial.".strip()
    if outcome.is_new:
        return f"{_work_done(outcome)} Published version {manifest['version']} in {outcome.store.shown}.".strip()
    sentence = f"Nothing changed since version {manifest['version']}, so there is no new version."
    if request.message:
        sentence += " The message is not recorded."
    return sentence


def _print_notices_of(outcome: Outcome) -> None:
    notices = read_table(outcome.store, outcome.tables["notices"])
    valuation = outcome.settings.valuation
    if outcome.manifest is None:
        print_notices(notices, valuation.currency)
    elif is_trial(outcome.manifest):
        print_notices(notices, valuation.currency, valuation.materiality)
    else:
        print_notices(notices, valuation.currency, valuation.materiality, "`bestimate show notices` lists them all.")


def _print_change(store: Store, trial: Manifest) -> None:
    from ..reports.difference import change_by_line, users_changes
    from ..reports.stored import Stored

    newest = newest_to_compare(store, valuation_date(trial))
    if newest is None:
        say("\nThe store has no version to compare the trial with.")
        return
    before = Stored(store, newest)
    after = Stored(store, trial)
    if before.currency() != after.currency():
        say(f"\n{heading(newest)}, is in {before.currency()}, so the trial is not compared with it.")
        return
    tell(f"\nThe change from {heading(newest)}\n")
    changed_settings = users_changes(before, after)
    if changed_settings:
        print_table(["Setting", "Before", "After"], changed_settings)
        tell()
    _print_provisions(change_by_line(before, after))


def _print_provisions(provisions: "pl.DataFrame") -> None:
    from ..params.rules import lines

    by_line = provisions.select("line", *PROVISION_HEADINGS)
    rows = [(line, lines()[line].name, *figures) for line, *figures in by_line.rows()]
    totals = by_line.drop("line").sum().row(0)
    headings = ["Line", "Name", *PROVISION_HEADINGS.values()]
    print_table(headings, rows, total=(None, "Total", *totals), places=places_for(totals))


def _print_tables_of_step(outcome: Outcome) -> None:
    from .reading import print_stored

    for name, table in outcome.tables.items():
        if name != "notices":
            title = f"\n{name}, at {outcome.settings.valuation.date}\n"
            print_stored(outcome.store, table, title, most=ROWS_OF_A_STEP_SHOWN)
