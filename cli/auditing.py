"""The commands that sign, check and tidy a store."""

from contextlib import closing
from typing import Annotated

import typer

from ..errors import StoreError, counted, report
from ..store.folder import Store
from ..store.records import Manifest
from ..store.versions import find_manifest, heading
from .options import STORE, ReadStore, Which
from .printing import progress, say, tell

RESTORE = "Restore what a version needs from a backup."


def sign_off(
    version: Annotated[str, typer.Argument(metavar="N", help="The version that was booked.")],
    by: Annotated[str, typer.Option(metavar="NAME", help="Who signs.")],
    store: ReadStore = STORE,
) -> None:
    """Mark the version that was booked, in a record that only grows."""
    from ..sql.database import Database
    from ..store import publish, upkeep
    from ..store.workspace import workspace

    opened = Store.open(store)
    manifest = find_manifest(opened, version)
    damage = upkeep.inspect(opened, manifest).damage
    if damage:
        raise StoreError(report(damage, f"Nothing is signed. {RESTORE}"))
    with workspace(opened) as space, closing(Database(space.scratch)) as db:
        earlier = publish.sign_off(space, manifest, by)
        warning = publish.refresh_warehouse(space, db)
    tell(f"{heading(manifest)}, is signed off by {by.strip()}.")
    if earlier and earlier["version"] != manifest["version"]:
        say(f"It takes the place of version {earlier['version']}, whose sign-off by {earlier['by']} stays on record.")
    if warning:
        say(f"Warning: {warning}")


def verify(
    store: ReadStore = STORE,
    version: Which = None,
    recompute: Annotated[bool, typer.Option("--recompute", help="Also value it again, from the store alone.")] = False,
) -> None:
    """Check every stored file, or one version's, against its hash."""
    from ..store.upkeep import inspect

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
    from ..flows.recompute import has_same_code, recompute

    if not has_same_code(manifest):
        release = manifest["software"]["bestimate"]
        say(f"Version {manifest['version']} was valued by other code, of bestimate {release}.")
    with progress() as listener:
        differences = recompute(store, manifest, listener)  # for each table, how it differs, or None
    unequal = [f"The table {name} {difference}." for name, difference in differences.items() if difference]
    if unequal:
        raise StoreError(report([f"{heading(manifest)}, is not reproduced.", *unequal]))
    tell(f"{heading(manifest)}: valued again from the store alone, and all {len(differences)} tables agree.")


def prune(store: ReadStore = STORE) -> None:
    """Free the step outputs and sources that no version names."""
    from ..store import upkeep

    files, size = upkeep.prune(Store.open(store))
    if files:
        tell(f"Removed {counted(files, 'file')}, and freed {size / 1e6:,.1f} MB.")
    else:
        tell("There is nothing to free.")
