"""Published radios, and the link budget that turns a data sheet into power levels.

The figures are in `named_radios.json`, each group with its source.
"""

import json
import math
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from bsdlib.support.checks import Floats, not_negative, one_of, positive

# A LoRa frame as LoRaWAN sends it: 125 kHz, coding rate 4/5, a header and a checksum.
BANDWIDTH = 125_000  # Hz
SYMBOLS_PER_BLOCK = 5
PREAMBLE_SYMBOLS = 8 + 4.25
FIRST_BLOCK_SYMBOLS = 8
OVERHEAD_BITS = 28 + 16  # the header's, and the checksum's
SLOW_SYMBOL = 0.016  # seconds; a longer symbol carries two bits fewer, against drift
MOST_LORA_BYTES = 255


@cache
def published() -> dict[str, Any]:
    """For each radio's name, its groups of figures, each with `values` and a `source`."""
    return json.loads(files("bsdlib").joinpath("named_radios.json").read_text("utf-8"))


def fields_of(name: str, changes: dict[str, Any]) -> dict[str, Any]:
    """The arguments of `Radio` for the radio of this name, with the user's `changes`."""
    groups = published()[one_of("radio", name, published())]
    figures = {group: content["values"] for group, content in groups.items()}
    fields = figures["fields"] | changes
    if "chip" not in figures:
        if "margin" in fields:
            raise ValueError(f'The "{name}" radio has no link budget: leave margin out.')
        return fields
    channel = figures["channel"] | figures["margin"]
    exponent = positive("exponent", fields.pop("exponent", channel["exponent"]))
    margin = not_negative("margin", fields.pop("margin", channel["margin"]))
    metres = _reaches(figures["chip"], channel["loss_at_1_m_db"] + margin, exponent)
    return _from_data_sheet(figures["chip"], metres, fields) | fields


def airtime(payload_bytes: float, spreading_factor: int) -> float:
    """The seconds that a LoRa frame is on the air, by the formula of Semtech's data sheet.

    >>> round(1000 * airtime(20, 7), 3), round(1000 * airtime(20, 12), 3)
    (56.576, 1318.912)
    """
    symbol = 2**spreading_factor / BANDWIDTH
    symbol_bits = spreading_factor - 2 if symbol > SLOW_SYMBOL else spreading_factor
    bits_left = 8 * payload_bytes + OVERHEAD_BITS - 4 * spreading_factor
    blocks = max(math.ceil(bits_left / (4 * symbol_bits)), 0)
    return symbol * (PREAMBLE_SYMBOLS + FIRST_BLOCK_SYMBOLS + blocks * SYMBOLS_PER_BLOCK)


def _reaches(chip: dict[str, Any], fixed_loss: float, exponent: float) -> Floats:
    """The metres at which each level's signal has fallen to what the receiver can just hear."""
    budget = np.subtract(chip["transmit_dbm"], chip["sensitivity_dbm"])
    return 10 ** ((budget - fixed_loss) / (10 * exponent))


def _from_data_sheet(chip: dict[str, Any], metres: Floats, fields: dict[str, Any]) -> dict:
    """The levels, the cost of receiving and the idle drain: volts times amperes times seconds."""
    seconds = _seconds_a_bit(chip, positive("message_bits", fields["message_bits"]))
    watts_a_ma = chip["volts"] / 1000
    costs = watts_a_ma * np.multiply(chip["transmit_ma"], seconds)
    levels = list(zip(metres.tolist(), costs.tolist(), strict=True))
    if "range" in fields:
        levels = _cut_at(positive("range", fields["range"], finite=False), levels)
    period = fields.get("period")
    asleep = 0.0 if period is None else positive("period", period)
    return {
        "levels": levels,
        # One cost serves for every link, so it is that of the longest level.
        "e_receive": watts_a_ma * chip["receive_ma"] * seconds[-1],
        "idle": watts_a_ma * chip.get("sleep_ma", 0) * asleep,
    }


def _seconds_a_bit(chip: dict[str, Any], bits: float) -> list[float]:
    if "bits_per_second" in chip:
        return [1 / chip["bits_per_second"]]
    if bits > 8 * MOST_LORA_BYTES:
        raise ValueError(
            f"A LoRa frame holds {8 * MOST_LORA_BYTES:,} bits, not {bits:,g}. "
            "Lower message_bits, and raise the sensors' rate."
        )
    payload = math.ceil(bits / 8)
    return [airtime(payload, factor) / bits for factor in chip["spreading_factor"]]


def _cut_at(longest: float, levels: list[tuple[float, float]]) -> list[tuple[float, float]]:
    """The levels that are needed for links of at most `longest` metres."""
    kept = []
    for metres, cost in levels:
        kept.append((min(metres, longest), cost))
        if metres >= longest:
            return kept
    raise ValueError(
        f"This radio reaches {levels[-1][0]:,.0f} m, not {longest:,g} m. "
        "Leave range out, or lower exponent or margin."
    )
