"""The commands and their options."""

from argparse import SUPPRESS, ArgumentParser
from typing import NoReturn

from bsdlib import __version__

READING = {
    "columns": ("[ID,]X,Y", "headings, or numbers from 1; longitude is X"),
    "units": ("UNIT", "degrees, m, km, cm, mm, ft, ..."),
    "sheet": ("NAME", "a worksheet, MATLAB variable or JSON list"),
    "decimal": ("MARK", "the decimal mark: . or ,"),
    "encoding": ("NAME", "such as cp1251"),
}
RADIO = {
    "range": ("METRES", "the longest multi-hop link, or inf (default: 60)"),
    "battery": ("JOULES", "each sensor's energy (default: 2)"),
    "message_bits": ("BITS", "what a sensor sends each round (default: 1600)"),
    "e_elec": ("J/BIT", "energy of the electronics (default: 50e-9)"),
    "e_amp": ("J/BIT/M2", "energy of the amplifier (default: 100e-12)"),
}


class Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"bsdlib: error: {message} (see {self.prog} --help)\n")


def parser() -> Parser:
    top = Parser(prog="bsdlib", description="Place base stations so that a network lives longest.")
    top.add_argument("--version", action="version", version=f"bsdlib {__version__}")
    commands = top.add_subparsers(dest="command", required=True)

    def command(name: str, purpose: str) -> ArgumentParser:
        return commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)

    place = command("place", "Choose stations for the sensors in a file.")
    size = place.add_mutually_exclusive_group(required=True)
    size.add_argument("-k", type=int, help="the number of stations")
    size.add_argument(
        "--lifetime", type=float, metavar="ROUNDS", help="use the fewest stations that last so long"
    )
    place.add_argument("--sites", metavar="FILE", help="the only positions allowed")
    place.add_argument("--method", default="auto", help="such as imec or iad (default: auto)")
    place.add_argument("--seed", type=int, default=0, help="(default: 0)")
    place.add_argument("--time-limit", type=float, metavar="SECONDS", help="stop searching then")
    place.add_argument("--work", type=float, help="a repeatable limit, in the method's own steps")
    _shared(place, "sites")

    evaluate = command("evaluate", "Find how long given stations last, and who dies first.")
    evaluate.add_argument("--stations", metavar="FILE", required=True, help="positions, or a plan")
    _shared(evaluate, "stations")

    init = command("init", "Write out the notebooks and their data, overwriting nothing.")
    init.add_argument("folder", metavar="DIR")
    return top


def _shared(command: ArgumentParser, second: str) -> None:
    add = command.add_argument
    add("file", metavar="FILE", help="CSV, text, .xlsx, JSON, GeoJSON, TSPLIB, Cooja, ns-2, ...")
    add("--model", choices=("one-hop", "multi-hop"), default="one-hop", help="(default: one-hop)")
    add("--eta", type=float, default=0.0, help="the share of sensors that may die (default: 0)")
    add("--routing", choices=("optimal", "min-energy"), help="multi-hop (default: set by --eta)")
    add = command.add_argument_group("output").add_argument
    add("--out", metavar="FILE", action="append", default=[], help=".csv, .geojson or .json")
    add("--plot", metavar="FILE", help="a map: .png, .pdf or .svg")
    add("--json", action="store_true", help="print the plan as JSON, and nothing else")
    add = command.add_argument_group("radio").add_argument
    for name, (metavar, purpose) in RADIO.items():
        add(f"--{name.replace('_', '-')}", type=float, metavar=metavar, help=purpose)
    also = f"For the file of {second}, write --{second}-columns, --{second}-units and so on."
    add = command.add_argument_group("reading", also).add_argument
    for name, (metavar, purpose) in READING.items():
        add(f"--{name}", metavar=metavar, help=purpose)
        add(f"--{second}-{name}", help=SUPPRESS)
