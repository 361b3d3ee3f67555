"""How fast files are read, against pandas, and how fast `bsdlib --help` answers.

python benchmarks/reading.py [--only rows links help folder] [--rows N] [--folder DIR ...]
"""

import argparse
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import heading, row, timed
from pyproj import Geod
from scipy.spatial.distance import pdist

from bsdlib import Network, read_network, read_sites
from bsdlib.io.formats.gis import SIDECARS


def best_of(repeats: int, action: Callable[[], object]) -> float:
    return min(timed(action)[1] for _ in range(repeats))


def features(degrees: pd.DataFrame) -> pd.DataFrame:
    points = degrees[["lon", "lat"]].to_numpy().tolist()
    geometry = [{"type": "Point", "coordinates": point} for point in points]
    properties = [{"id": name} for name in degrees["id"]]
    return pd.DataFrame({"type": "Feature", "geometry": geometry, "properties": properties})


def rows(count: int) -> None:
    x, y = np.random.default_rng(0).uniform(0, 30_000, (2, count)).round(2)
    ids = [f"n{i}" for i in range(count)]
    metres = pd.DataFrame({"id": ids, "x": x, "y": y})
    degrees = pd.DataFrame({"id": ids, "lat": 47 + y / 1e5, "lon": 8 + x / 1e5}).round(7)
    cases = {
        "CSV, metres": (metres, {}),
        "CSV, semicolons and decimal commas": (metres, {"sep": ";", "decimal": ","}),
        "Text, spaces": (metres, {"sep": " "}),
        "CSV, degrees": (degrees, {}),
        "JSON records": (metres, None),
        "GeoJSON (pandas only parses it)": (features(degrees), None),
    }
    heading(f"{count:,} rows", "`read_network`", "pandas, told the layout", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        for name, (frame, layout) in cases.items():
            path = Path(folder, "nodes")
            if layout is None:
                frame.to_json(path, orient="records")
                baseline = partial(pd.read_json, path)
            else:
                frame.to_csv(path, index=False, **layout)
                baseline = partial(pd.read_csv, path, **layout)
            assert len(read_network(path)) == count
            ours, plain = best_of(2, partial(read_network, path)), best_of(2, baseline)
            row(name, f"{ours:.2f} s", f"{plain:.2f} s", f"{ours / plain:.1f}")


def help_time() -> None:
    def seconds(*command: object) -> float:
        return best_of(5, partial(subprocess.check_output, command))

    ours = seconds(Path(sys.executable).with_name("bsdlib"), "--help")
    plain = seconds(sys.executable, "-c", "pass")
    heading("Command", "Time", "Python alone", "Ratio")
    row("`bsdlib --help`", f"{ours:.3f} s", f"{plain:.3f} s", f"{ours / plain:.1f}")


def folder_of_files(folder: Path) -> None:
    """What each file gives as sensors or, failing that, as sites."""
    heading("File", "Read as", "Result", "Warnings")
    paths = [path for path in sorted(folder.glob("*.*")) if path.suffix not in (".md", *SIDECARS)]
    for path in paths:
        for kind, reader in ("sensors", read_network), ("sites", read_sites):
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                try:
                    net = reader(path)
                    result = f"{len(net):,} nodes, span {span(net):,.1f} m"
                    result += f", ids from {net.ids[0]}" if net.ids else ""
                except ValueError as error:
                    net, result = None, f"Refused: {str(error).partition(': ')[2]}"
            if net or kind == "sensors":
                row(f"`{path.name}`", kind, result, " ".join(str(w.message) for w in caught))
            if net:
                break


def span(net: Network) -> float:
    """The metres on the ground between the two nodes that are farthest apart."""
    if net.crs is None:
        return pdist(net.xy).max(initial=0)
    degrees = net.projection.to_wgs84(net.xy)
    a, b = np.triu_indices(len(net))
    return np.max(Geod(ellps="WGS84").inv(*degrees[a].T.tolist(), *degrees[b].T.tolist())[2])


def links(count: int) -> None:
    """Twenty links from each sensor, to some of 500 sites."""
    random = np.random.default_rng(0)
    n = count // 20
    ids = np.array([f"n{i}" for i in range(n)], dtype=object)
    sites = np.array([f"s{j}" for j in range(500)], dtype=object)
    heard_by = (random.integers(500, size=(n, 1)) + np.arange(20)) % 500
    frame = pd.DataFrame({"sender": ids.repeat(20), "receiver": sites[heard_by.ravel()]})
    frame["metres"] = random.uniform(10, 5000, len(frame)).round(1)
    build = partial(Network, random.uniform(0, 30_000, (n, 2)), ids=ids)

    heading(f"{len(frame):,} links", "`Network(links=)`", "`pandas.read_csv`", "Ratio")
    with tempfile.TemporaryDirectory() as folder:
        frame.to_csv(path := Path(folder, "links.csv"), index=False)
        plain = best_of(2, partial(pd.read_csv, path))
        for name, source in ("DataFrame", frame), ("CSV", path):
            ours = best_of(2, partial(build, links=source))
            row(name, f"{ours:.2f} s", f"{plain:.2f} s", f"{ours / plain:.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parts = ["rows", "links", "help", "folder"]
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--folder", type=Path, nargs="+", default=[], help="of small node files")
    args = parser.parse_args()
    if "rows" in args.only:
        rows(args.rows)
    if "links" in args.only:
        links(2 * args.rows)
    if "help" in args.only:
        help_time()
    for folder in args.folder if "folder" in args.only else ():
        folder_of_files(folder)
