"""Signs a version off, for the command line and the workbench alike."""

from contextlib import closing

from ..errors import StoreError, report
from ..sql.database import Database
from ..store import publish, upkeep
from ..store.folder import Store
from ..store.records import Manifest
from ..store.workspace import login_name, workspace


def sign(store: Store, manifest: Manifest, by: str) -> list[str]:
    """Records the sign-off, or refuses it. Returns what the signer should be told."""
    damage = upkeep.inspect(store, manifest).damage
    if damage:
        raise StoreError(report(damage, f"Nothing is signed. {upkeep.RESTORE}"))
    warnings = []
    if manifest["settings"].get("governance"):  # whose check is slow to import
        from ..reports.stored import Stored
        from .governance import check_before_signing

        warnings.append(check_before_signing(Stored(store, manifest), by, login_name()))
    with workspace(store) as space, closing(Database(space.scratch)) as db:
        earlier = publish.sign_off(space, manifest, by)
        warnings.append(publish.refresh_warehouse(space, db))

    remarks = []
    if earlier and earlier["version"] != manifest["version"]:
        remarks.append(
            f"It takes the place of version {earlier['version']}, whose sign-off by {earlier['by']} stays on record."
        )
    return remarks + [f"Warning: {warning}" for warning in warnings if warning]
