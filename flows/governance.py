"""What a version's `[governance]` requires before it is signed."""

from collections.abc import Iterator

import polars as pl

from ..errors import InputError, report
from ..params.keys import folded
from ..params.load import validate
from ..reports.notices import SortedNotices
from ..reports.stored import Stored
from ..schemas.evidence import WHOLE_DISTANCE

MOST_SHOWN = 200


def check_before_signing(version: Stored, signer: str, login: str) -> str | None:
    """Refuses with all that is open, by the rules of the version's own settings. Gives a warning, if there is one."""
    settings = validate(version.manifest["settings"])
    rules = settings.governance
    if rules is None:
        return None

    still_open: list[str] = []
    ran_by = version.manifest["created_by"]
    if rules.require_other_signer and folded(signer) == folded(ran_by):
        still_open.append(f"{ran_by} ran this version, so someone else must sign it.")
    if rules.require_reasons:
        still_open += _without_reason(version.frame("judgements"))
    if rules.require_accepted_notices:
        still_open += _not_accepted(
            SortedNotices.of(version.frame("notices"), settings.valuation.materiality).to_decide
        )
    if still_open:
        listed = report([f"- {entry}" for entry in still_open], most=MOST_SHOWN)
        raise InputError(
            f"Version {version.manifest['version']} can't be signed, since [governance] finds this "
            f"open:\n{listed}\nNothing is signed. A reason or an entry in [[accepted]] belongs to the settings, so add "
            "it, run again, and sign the new version."
        )
    # The rule compares names, so it passes whoever runs and signs under two of them.
    if rules.require_other_signer and login == ran_by:
        return f"The login {login} both ran this version and recorded its sign-off. The store keeps that on record."
    return None


def _without_reason(judgements: pl.DataFrame) -> Iterator[str]:
    lacking = judgements.filter(pl.col("reason").is_null(), pl.col("kind") != WHOLE_DISTANCE)
    for segment, kind, detail in lacking.select("segment", "kind", "detail").rows():
        yield f"{segment}: the judgement on the {kind.replace('_', ' ')} has no reason ({detail})."


def _not_accepted(notices: pl.DataFrame) -> Iterator[str]:
    for segment, code, message in notices.select("segment", "code", "message").rows():
        place = f"{segment}: the" if segment else "The"
        yield f"{place} notice {code} is not accepted. {message}"
