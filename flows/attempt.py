"""Keeps one entity's failure from stopping the others."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..errors import BestimateError
from .request import Outcome


@dataclass(frozen=True)
class EntityFailure:
    """Why an entity has no outcome."""

    message: str


EntityResult = Outcome | EntityFailure


def attempt(work: Callable[..., EntityResult], *arguments: Any) -> EntityResult:
    """Calls `work`, and gives the message of any error in place of raising it."""
    try:
        return work(*arguments)
    except (BestimateError, OSError) as error:
        return EntityFailure(str(error))
    except Exception:  # a fault of ours in one entity must not cost the others their run
        return EntityFailure(f"An unexpected fault; please report it.\n{traceback.format_exc()}")
