"""Argument checks, so that one kind of mistake gets one kind of message everywhere."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]

LARGEST_COORDINATE = 1e12  # metres; far enough below overflow to square and multiply freely


class TooLarge(ValueError):
    """A method was given a problem that it cannot finish."""


def whole_number(name: str, value: Any, least: int = 1) -> int:
    """`value` as an int, if it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def positive(name: str, value: Any, *, finite: bool = True) -> float:
    """`value` as a float, if it is above zero."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not number > 0 or (finite and number == math.inf):
        kind = "a finite number" if finite else "a number"
        raise ValueError(f"{name} must be {kind} above 0, not {value!r}.")
    return number


def fraction(name: str, value: Any) -> float:
    """`value` as a float, if it lies in [0, 1)."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < 1:
        raise ValueError(f"{name} must be a fraction in [0, 1), like 0.02 for 2%, not {value!r}.")
    return float(value)


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    """`value`, if it is among `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"Unknown {name} {value!r}: choose from {', '.join(choices)}.")
    return value


def positions(name: str, value: Any) -> Floats:
    """A read-only (n, 2) copy of `value`, with at least one row and only finite numbers."""
    try:
        xy = np.array(value, dtype=float, order="C")
    except (TypeError, ValueError):
        raise ValueError(f"The {name} must be (x, y) pairs of numbers, in metres.") from None
    if xy.size == 0:
        raise ValueError(f"There are no {name}: give at least one (x, y) pair.")
    if xy.ndim != 2 or xy.shape[1] != 2:
        raise ValueError(f"The {name} must have shape (n, 2), one (x, y) a row, not {xy.shape}.")
    if not (usable := np.abs(xy) <= LARGEST_COORDINATE).all():
        row = int(np.argmin(usable.all(axis=1)))
        raise ValueError(
            f"Row {row} of the {name} is {xy[row].tolist()}: coordinates must be finite, not NaN, "
            f"and within {LARGEST_COORDINATE:g} m. Mend or drop that row."
        )
    xy.flags.writeable = False
    return xy
