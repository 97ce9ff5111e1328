"""Keeps one entity's failure from stopping the others."""

import traceback
from collections.abc import Callable
from typing import Any

from ..errors import BestimateError
from .request import Outcome

# An entity's outcome, or the message that says why it has none.
EntityResult = Outcome | str


def attempt(work: Callable[..., EntityResult], *arguments: Any) -> EntityResult:
    """Calls `work`, and gives the message of any error in place of raising it."""
    try:
        return work(*arguments)
    except (BestimateError, OSError) as error:
        return str(error)
    except Exception:  # a fault of ours in one entity must not cost the others their run
        return f"An unexpected fault; please report it.\n{traceback.format_exc()}"
