"""A digest of everything that decides a trial's result, so that a stale one is never reused."""

import sys
import sysconfig
from functools import partial
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import joblib

PACKAGE = Path(__file__).parents[1]
VERSIONS = {name: version(name) for name in ("highspy", "numba", "numpy", "pyomo", "scipy")}
_SOURCES = sorted(PACKAGE.rglob("*.py"))
LIBRARY: str = joblib.hash(repr([VERSIONS, *(path.read_text("utf-8") for path in _SOURCES)]))
_INSTALLED = (
    str(PACKAGE),
    *(sysconfig.get_path(part) for part in ("stdlib", "purelib", "platlib")),
)


def fingerprint(value: Any) -> str:
    """Changes with the library, with `value`, and with any of the user's code that it reaches."""
    return joblib.hash(repr((LIBRARY, _describe(value, set()))))


def _describe(value: Any, seen: set[int]) -> Any:
    def each(*parts: Any) -> list[Any]:
        return [_describe(part, seen) for part in parts]

    if isinstance(value, list | tuple):
        return each(*value)
    if isinstance(value, dict):
        return each(*value.items())
    if isinstance(value, partial):
        return each(value.func, value.args, value.keywords)
    if isinstance(value, MethodType):
        return each(value.__func__, value.__self__)
    if isinstance(value, CodeType):
        return [value.co_code, value.co_names, each(*value.co_consts)]
    if not isinstance(value, FunctionType | ModuleType | type):
        if hasattr(value, "__wrapped__"):  # cached, compiled or static functions
            return each(value.__wrapped__)
        if _users_own(type(value)) and hasattr(value, "__dict__") and id(value) not in seen:
            seen.add(id(value))
            return each(type(value), vars(value))
        return each(value.fget) if isinstance(value, property) else _digest(value)
    if id(value) in seen or not _users_own(value):
        package = sys.modules.get(_module_name(value).partition(".")[0])
        return [_module_name(value), value.__name__, getattr(package, "__version__", "")]
    seen.add(id(value))
    if isinstance(value, FunctionType):
        used = [value.__globals__.get(name) for name in _names(value.__code__)]
        imported = [sys.modules.get(name) for name in _names(value.__code__)]
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        own = [module for module in imported if module and _users_own(module)]
        return each(value.__code__, value.__defaults__, value.__kwdefaults__, cells, used, own)
    members = {n: v for n, v in vars(value).items() if callable(v) or not n.startswith("__")}
    return each(members, getattr(value, "__bases__", ()))


def _digest(value: Any) -> str:
    try:
        return joblib.hash(value)
    except Exception:  # what cannot be pickled cannot be told apart: at worst, trials run again
        return repr(value)


def _module_name(value: Any) -> str:
    return value.__name__ if isinstance(value, ModuleType) else value.__module__ or "__main__"


def _users_own(value: Any) -> bool:
    """Whether this is code that changes without a new version number."""
    name = _module_name(value)
    if name == "__main__" or name not in sys.modules:
        return True
    file = getattr(sys.modules[name], "__file__", None)
    return bool(file) and not str(file).startswith(_INSTALLED)


def _names(code: CodeType) -> list[str]:
    nested = (_names(part) for part in code.co_consts if isinstance(part, CodeType))
    return sorted(set(code.co_names).union(*nested))
