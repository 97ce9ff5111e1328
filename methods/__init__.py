"""The mathematics: pure functions of numpy arrays.

An article is written "Art. 42", so search for it in that form. Articles and annexes are those of Delegated Regulation
(EU) 2015/35, unless the Directive (2009/138/EC) or another source is named.
"""

import importlib as _importlib
import pkgutil as _pkgutil
from types import ModuleType as _ModuleType


def __dir__() -> list[str]:
    return [module.name for module in _pkgutil.iter_modules(__path__)]


def __getattr__(name: str) -> _ModuleType:
    """Imports a module when it is first named, as in `methods.mack`. A step's reuse key thus holds only its own."""
    if name not in __dir__():
        raise AttributeError(f"bestimate.methods has no module {name!r}")
    return _importlib.import_module(f"{__name__}.{name}")
