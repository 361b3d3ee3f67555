"""Seeded random networks. The paper uses only uniform squares; the other shapes test it."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from bsdlib.geometry import distances
from bsdlib.network import Network
from bsdlib.radio import Radio
from bsdlib.support.checks import Floats, one_of, positive, whole_number

MAX_DRAWS = 1000

# The shapes, with lengths as shares of the side. To change one is to change every seed's network.
CLUMPS = 5
CLUMP_SPREAD = 0.07  # a standard deviation
CLUMP_CENTRES = (0.15, 0.85)
SHARE_BETWEEN_CLUMPS = 0.3
CORRIDOR = (3, 1 / 3)
HOLE_RADIUS = 0.3


def _uniform(n: int, rng: Generator) -> Floats:
    return rng.random((n, 2))


def _clustered(n: int, rng: Generator) -> Floats:
    """Gaussian clumps, with some of the sensors spread evenly between them."""
    centres = rng.uniform(*CLUMP_CENTRES, (CLUMPS, 2))
    homes = rng.integers(CLUMPS, size=n)
    clumps = rng.normal(centres[homes], CLUMP_SPREAD)
    folded = 1 - np.abs(1 - np.abs(clumps))  # strays are mirrored back into the square
    between = rng.random((n, 1)) < SHARE_BETWEEN_CLUMPS
    return np.where(between, _uniform(n, rng), folded)


def _grid(n: int, rng: Generator) -> Floats:
    """The smallest square lattice that holds n sensors, with the spare points left out."""
    columns = math.ceil(math.sqrt(n))
    kept = np.sort(rng.choice(columns**2, n, replace=False))
    return (np.column_stack(np.divmod(kept, columns)) + 0.5) / columns


def _corridor(n: int, rng: Generator) -> Floats:
    """A strip nine times as long as it is wide, with the area of the square."""
    return _uniform(n, rng) * CORRIDOR


def _hole(n: int, rng: Generator) -> Floats:
    """The square around an empty disc, such as a lake."""
    xy = _uniform(n, rng)
    while True:
        wet = distances(xy, np.array([0.5, 0.5])) < HOLE_RADIUS
        if not wet.any():
            return xy
        xy[wet] = _uniform(wet.sum(), rng)


SHAPES: dict[str, Callable[[int, Generator], Floats]] = {
    "uniform": _uniform,
    "clustered": _clustered,
    "grid": _grid,
    "corridor": _corridor,
    "hole": _hole,
}


def random_network(
    n: int,
    side: float = 500,
    seed: int = 0,
    *,
    shape: str = "uniform",
    radio: Radio | None = None,
    connected: bool = False,
) -> Network:
    """A random field of sensors. The same seed always gives the same field.

    Parameters
    ----------
    n : int
        The number of sensors.
    side : float
        The side of the square, in metres.
    seed : int
    shape : {"uniform", "clustered", "grid", "corridor", "hole"}
        The paper's fields are uniform. "clustered" has five clumps, with 30% of the sensors
        between them; "corridor" is nine times as long as it is wide; "hole" surrounds a lake.
    radio : Radio, optional
        The paper's, if left out.
    connected : bool
        Draw fields until every sensor can reach every other within the radio's range.

    Returns
    -------
    Network

    Examples
    --------
    >>> import bsdlib as bsd
    >>> bsd.random_network(300, side=500, seed=1)
    Network(300 sensors, 498 m by 495 m)
    """
    n, side = whole_number("n", n), positive("side", side)
    draw = SHAPES[one_of("shape", shape, SHAPES)]
    rng = np.random.default_rng(whole_number("seed", seed, least=0))
    for _ in range(MAX_DRAWS):
        net = Network(side * draw(n, rng), radio)
        if not connected or net.connected:
            return net
    raise ValueError(
        f"None of {MAX_DRAWS} fields of {n} sensors on a {side:g} m side was connected. "
        "Add sensors, shrink the side or lengthen the range."
    )
