"""Publishing a version, and signing one off."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import duckdb

from ..errors import InputError, StoreError
from ..sql.database import Database
from .folder import Record, digest
from .upkeep import files_of
from .versions import newest_of_date, sign_offs, valuation_date
from .warehouse import build_warehouse
from .workspace import Workspace, flush, store_lock


def _substance(manifest: Mapping[str, Any]) -> str:
    """All that makes a version another one. Who ran it, and what was reused, does not."""
    tables = {name: table["files"] for name, table in manifest["tables"].items() if name != "steps"}
    return digest([manifest["settings"], manifest["sources"], manifest["steps"], tables])


def publish(space: Workspace, draft: Mapping[str, Any], even_if_same: bool = False) -> tuple[Record, bool]:
    """The version that holds this run's results, and whether it is a new one."""
    with ThreadPoolExecutor(8) as pool:  # the disk takes several flushes together
        list(pool.map(flush, files_of(space.store, dict(draft))))
    with store_lock(space.store):
        newest = newest_of_date(space.store, valuation_date(dict(draft)))
        if newest and not even_if_same and _substance(newest) == _substance(draft):
            return newest, False
        return space.append("versions", draft, "version"), True


def sign_off(space: Workspace, manifest: Record, by: str) -> Record | None:
    """Adds to the record of sign-offs, and gives the entry for the same date that this one follows."""
    if not by.strip():
        raise InputError("--by is empty. Give the name of the person who signs.")
    entry = {
        "version": manifest["version"],
        "version_seal": manifest["seal"],
        "valuation_date": valuation_date(manifest),
        "by": by.strip(),
    }
    with store_lock(space.store):
        earlier = [it for it in sign_offs(space.store) if it["valuation_date"] == entry["valuation_date"]]
        space.append("sign-offs", entry, "entry")
    return earlier[-1] if earlier else None


def refresh_warehouse(space: Workspace, db: Database) -> str | None:
    """Swaps in a new warehouse if the old one is out of date. A failure is only a warning, which is
    returned: the warehouse is derived, and the next run tries again."""
    store, stamp = space.store, space.store.root / "warehouse.stamp"
    try:
        with store_lock(store):
            # Its views name files by their full path, so a store that has moved needs a new one too.
            state = digest([store.root, store.numbers("versions"), store.numbers("sign-offs")]).encode()
            if not (store.warehouse.is_file() and stamp.is_file() and stamp.read_bytes() == state):
                with db.cursor() as connection:
                    space.move(build_warehouse(connection, store, space.scratch), store.warehouse)
                space.write(stamp, state)
    except (OSError, duckdb.Error, StoreError) as error:
        return (
            f"{store.name_of(store.warehouse)} is out of date: {str(error).splitlines()[0].rstrip('.')}. "
            "The next run tries again, and `show` and `sql` don't need it."
        )
    return None
