"""The house style, and functions that draw on an optional Axes. Nothing here solves.

`plots.plot_network`, `plots.panels` and so on find any function of any module in this folder.
"""

import inspect
import pkgutil
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

from bsdlib.support.moves import MOVES

_MODULES = [module.name for module in pkgutil.iter_modules(__path__)]


@cache
def _functions() -> dict[str, Callable[..., Any]]:
    found: dict[str, Callable[..., Any]] = {}
    for name in _MODULES:
        module = import_module(f"{__name__}.{name}")
        for label, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == module.__name__ and not label.startswith("_"):
                found[label] = function
    return found


def __getattr__(name: str) -> Any:
    if name in _MODULES or f"{__name__}.{name}" in MOVES:
        return import_module(f"{__name__}.{name}")
    if name.startswith("_") or name not in _functions():
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _functions()[name]


def __dir__() -> list[str]:
    return [*_MODULES, *_functions()]
