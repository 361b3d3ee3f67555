"""Options' values as people type them: 5y, 2%, 25:110e-9."""

from argparse import ArgumentTypeError
from typing import NamedTuple

from bsdlib.support.wording import seconds_in


class Lifetime(NamedTuple):
    """A wanted lifetime. Only the radio's period can turn seconds into rounds."""

    amount: float
    in_seconds: bool


def lifetime(text: str) -> Lifetime:
    """A bare number is rounds, and one with a unit is a time."""
    return Lifetime(seconds(text), in_seconds=isinstance(number_or_heading(text), str))


def seconds(text: str) -> float:
    """A time with a unit, or a bare number of seconds."""
    number = number_or_heading(text)
    if isinstance(number, float):
        return number
    try:
        return seconds_in(text)
    except ValueError as error:
        raise ArgumentTypeError(error) from None


def share(text: str) -> float:
    """A fraction, which may be written as a percentage."""
    return float(text[:-1]) / 100 if text.endswith("%") else float(text)


def number_or_heading(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def levels(text: str) -> list[tuple[float, float]]:
    """Pairs of metres and joules a bit."""
    pairs = [level.split(":") for level in text.split(",")]
    try:
        return [(float(metres), float(joules)) for metres, joules in pairs]
    except ValueError:
        raise ArgumentTypeError(
            f"{text!r} is not a list of METRES:JOULES_A_BIT, such as 25:110e-9,80:210e-9"
        ) from None
