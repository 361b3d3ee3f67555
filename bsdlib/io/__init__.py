"""Reading sensors, sites, stations and links from files, and writing plans to them.

`formats` finds the cells in a file, `tables` turns cells into metres, and `plans` writes and reads
plans. The folder is internal: the names below are public as `bsdlib.read_network` and so on.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bsdlib.io.networks import read_network, read_sites, read_stations
    from bsdlib.io.plans import read_plan, write_plan

__all__ = ["read_network", "read_plan", "read_sites", "read_stations", "write_plan"]


def __getattr__(name: str) -> Any:
    # These load on first use, because `Network` uses readers in this folder and they use it.
    if name not in __all__:
        raise AttributeError(f"module 'bsdlib.io' has no attribute {name!r}")
    home = "plans" if name.endswith("plan") else "networks"
    return getattr(import_module(f"bsdlib.io.{home}"), name)
