"""Reading networks from files, and writing plans to them."""

from bsdlib.io.networks import read_network
from bsdlib.io.plans import read_plan, write_plan

__all__ = ["read_network", "read_plan", "write_plan"]
