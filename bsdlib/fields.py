"""Seeded random networks. The paper uses only uniform squares; the other shapes test it."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from bsdlib.checks import Floats, one_of, positive, whole_number
from bsdlib.network import Network
from bsdlib.radio import Radio

MAX_DRAWS = 1000


def _uniform(n: int, rng: Generator) -> Floats:
    return rng.random((n, 2))


def _clustered(n: int, rng: Generator) -> Floats:
    """Five Gaussian clumps, with 30% of the sensors spread evenly between them."""
    centres = rng.uniform(0.15, 0.85, (5, 2))
    clumps = rng.normal(centres[rng.integers(5, size=n)], 0.07)
    folded = 1 - np.abs(1 - np.abs(clumps))  # strays are mirrored back into the square
    return np.where(rng.random((n, 1)) < 0.3, rng.random((n, 2)), folded)


def _grid(n: int, rng: Generator) -> Floats:
    """The smallest square lattice that holds n sensors, with the spare points left out."""
    columns = math.ceil(math.sqrt(n))
    kept = np.sort(rng.choice(columns**2, n, replace=False))
    return (np.column_stack(np.divmod(kept, columns)) + 0.5) / columns


def _corridor(n: int, rng: Generator) -> Floats:
    """A strip nine times as long as it is wide, with the area of the square."""
    return rng.random((n, 2)) * (3, 1 / 3)


def _hole(n: int, rng: Generator) -> Floats:
    """The square around an empty disc, such as a lake, whose radius is 0.3 of the side."""
    xy = rng.random((n, 2))
    while (wet := np.hypot(*(xy - 0.5).T) < 0.3).any():
        xy[wet] = rng.random((wet.sum(), 2))
    return xy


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
    """`n` sensors in a square of `side` metres, laid out as one of `SHAPES`.

    With `connected`, fields are drawn until every sensor can reach every other.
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
