"""The commands that sign, check and tidy a store."""

from typing import TYPE_CHECKING, Annotated

import typer

from .._release import RELEASE
from ..errors import BestimateError, InputError, MethodError, StoreError, counted, report
from ..store.folder import Store
from ..store.records import Manifest
from ..store.versions import find_manifest, heading
from .options import STORE, ReadStore, Which
from .printing import progress, say, tell

if TYPE_CHECKING:
    from ..flows.recompute import Recomputation


def sign_off(
    version: Annotated[str, typer.Argument(metavar="N", help="The number of the version that was booked.")],
    by: Annotated[str, typer.Option(metavar="NAME", help="The person or function that signs.")],
    store: ReadStore = STORE,
) -> None:
    """Record which version was booked, and who signed it.

    A later sign-off for the same valuation date takes its place, but both stay on record. If the version's settings
    have [governance], it refuses while anything that they require is open.
    """
    from ..flows.signing import sign

    opened = Store.open(store)
    manifest = find_manifest(opened, version)
    remarks = sign(opened, manifest, by)
    tell(f"{heading(manifest)}, is signed off by {by.strip()}.")
    for remark in remarks:
        say(remark)


def verify(
    store: ReadStore = STORE,
    version: Which = None,
    recompute: Annotated[
        bool,
        typer.Option(
            "--recompute", help="Also value the version again from its stored sources, and compare the tables."
        ),
    ] = False,
) -> None:
    """Check that nothing in the store has been changed or lost.

    It compares every stored file with its hash. With --version it checks only that version's files.
    """
    from ..store.upkeep import RESTORE, inspect

    opened = Store.open(store)
    one_version = find_manifest(opened, version) if version else None
    inspection = inspect(opened, one_version)
    if inspection.damage:
        raise StoreError("\n".join([*inspection.damage, RESTORE]))
    if one_version:
        checked = heading(one_version)
    else:
        checked = f"{opened.shown}, with {counted(len(opened.numbers('versions')), 'version')}"
    tell(f"{checked}: all {counted(inspection.files, 'file')} match their hashes.")
    if recompute:
        _recompute(opened, one_version or find_manifest(opened))


def _recompute(store: Store, manifest: Manifest) -> None:
    from ..flows.recompute import has_same_code

    if has_same_code(manifest):
        _recompute_of_same_code(store, manifest)
    else:
        _recompute_of_other_code(store, manifest)


def _recompute_of_same_code(store: Store, manifest: Manifest) -> None:
    """The code that made a version must reproduce it, so any difference is a fault."""
    result = _value_again(store, manifest)
    if result.differences:
        raise StoreError(report([f"{heading(manifest)}, is not reproduced.", *_sentences(result.differences)]))
    _tell_agreement(manifest, result.tables_compared)


def _recompute_of_other_code(store: Store, manifest: Manifest) -> None:
    """Another release may correct a figure or refuse a setting, and neither may be mistaken for damage."""
    say(f"Version {manifest['version']} was valued by other code, of bestimate {manifest['software']['bestimate']}.")
    try:
        result = _value_again(store, manifest)
    except (InputError, MethodError) as refusal:
        findings = [f"{heading(manifest)}, can't be valued again. Today's code refuses it:", str(refusal)]
    else:
        if not result.differences:
            _tell_agreement(manifest, result.tables_compared)
            return
        findings = [f"{heading(manifest)}, is not reproduced by today's code.", report(_sentences(result.differences))]
        findings += [f"A new notice may say why: {notice}" for notice in result.new_revaluation_notices]
    _require_earlier_manifests(store, manifest)
    raise BestimateError("\n".join([*findings, _not_damage(manifest)]))


def _value_again(store: Store, manifest: Manifest) -> "Recomputation":
    from ..flows.recompute import recompute

    with progress() as listener:
        return recompute(store, manifest, listener)


def _sentences(differences: dict[str, str]) -> list[str]:
    """The technical provisions come first, since a long list is cut short."""
    names = sorted(differences, key=lambda name: name != "technical_provisions")
    return [f"The table {name} {differences[name]}." for name in names]


def _tell_agreement(manifest: Manifest, tables: int) -> None:
    tell(f"{heading(manifest)}: valued again from the store alone, and all {tables} tables agree.")


def _require_earlier_manifests(store: Store, manifest: Manifest) -> None:
    """Raises StoreError if the manifest of a version that this one stands on is damaged or missing.

    A run reports such a loss as a refusal of the setting that names the version, but it is damage.
    """
    waiting = set(manifest.get("earlier", {}).values())
    while waiting:
        # A version reads only older ones, so taking the newest first visits each once.
        newest = max(waiting)
        waiting.remove(newest)
        waiting.update(store.manifest(newest).get("earlier", {}).values())


def _not_damage(manifest: Manifest) -> str:
    made_by = manifest["software"]["bestimate"]
    if made_by == RELEASE:
        releases = f"It was made by other code that also had the number bestimate {RELEASE}."
    else:
        releases = f"It was made by bestimate {made_by}, and this is bestimate {RELEASE}."
    return (
        f"The version's files are intact, and its stored figures are unchanged. {releases}\n"
        "See docs/upgrading.md for the results that each release corrects, and for what to do."
    )


def prune(store: ReadStore = STORE) -> None:
    """Delete the stored files that no version needs."""
    from ..store import upkeep

    files, size = upkeep.prune(Store.open(store))
    if files:
        tell(f"Removed {counted(files, 'file')}, and freed {size / 1e6:,.1f} MB.")
    else:
        tell("There is nothing to free.")
