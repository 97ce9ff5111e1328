"""Publishes a version, signs one off, and brings the warehouse up to date afterwards."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import duckdb

from ..errors import InputError, StoreError, cause_of
from ..sql.database import Database
from .folder import SIGN_OFFS, VERSIONS, digest
from .records import Manifest, ManifestDraft, SignOff, SignOffDraft
from .upkeep import files_of
from .versions import newest_of_date, sign_off_in_force, valuation_date
from .warehouse import build_warehouse
from .workspace import Workspace, flush, store_lock

FLUSHES_AT_ONCE = 8  # the disk takes several flushes together


class Publication(NamedTuple):
    manifest: Manifest  # of the version that holds the run's results
    is_new: bool


def publish(space: Workspace, draft: ManifestDraft, even_if_same: bool = False) -> Publication:
    """Makes a version of a run's results, unless the newest version of that valuation date holds them already."""
    # Every file must be on the disk before a manifest names it.
    with ThreadPoolExecutor(FLUSHES_AT_ONCE) as pool:
        list(pool.map(flush, files_of(space.store, draft)))
    with store_lock(space.store):
        newest = newest_of_date(space.store, valuation_date(draft))
        if newest and not even_if_same and _substance(newest) == _substance(draft):
            return Publication(newest, is_new=False)
        return Publication(space.append_version(draft), is_new=True)


def _substance(manifest: ManifestDraft) -> str:
    """The hash of all that makes a version another one. Who ran it, and which steps were reused, does not."""
    table_files = {name: table["files"] for name, table in manifest["tables"].items() if name != "steps"}
    return digest([manifest["settings"], manifest["sources"], manifest["steps"], table_files])


def sign_off(space: Workspace, manifest: Manifest, by: str) -> SignOff | None:
    """Records a sign-off. Returns the last sign-off of the same valuation date before it, if there is one."""
    if not by.strip():
        raise InputError("--by is empty. Give the name of the person who signs.")
    day = valuation_date(manifest)
    draft = SignOffDraft(version=manifest["version"], version_seal=manifest["seal"], valuation_date=day, by=by.strip())
    with store_lock(space.store):
        earlier = sign_off_in_force(space.store, day)
        space.append_sign_off(draft)
    return earlier


def refresh_warehouse(space: Workspace, db: Database) -> str | None:
    """Swaps in a new warehouse if the old one is out of date.

    A failure is only a warning, which is returned: the warehouse is derived, and the next run tries again.
    """
    store = space.store
    stamp_file = store.root / "warehouse.stamp"
    try:
        with store_lock(store):
            # The warehouse's views name files by their full path, so a store that has moved needs a new one too.
            stamp = digest([store.root, store.numbers(VERSIONS), store.numbers(SIGN_OFFS)]).encode()
            is_up_to_date = store.warehouse.is_file() and stamp_file.is_file() and stamp_file.read_bytes() == stamp
            if not is_up_to_date:
                with db.cursor() as connection:
                    new_warehouse = build_warehouse(connection, store, space.scratch)
                    space.move(new_warehouse, store.warehouse)
                space.write(stamp_file, stamp)
    except (OSError, duckdb.Error, StoreError) as error:
        # Windows refuses to replace a file that is open.
        if isinstance(error, PermissionError) and error.filename2 == str(store.warehouse):
            return (
                f"{store.name_of(store.warehouse)} is out of date, since another program has it open. Close it there, "
                "and run again to bring it up to date. The store itself is complete, and `show` and `sql` read that."
            )
        return (
            f"{store.name_of(store.warehouse)} is out of date: {cause_of(error)}. "
            "The next run tries again, and `show` and `sql` don't need it."
        )
    return None
