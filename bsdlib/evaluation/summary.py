"""A plan in words."""

import math
from typing import TYPE_CHECKING

from bsdlib.support.wording import counted, in_rounds, in_time, printable, rounded_up

if TYPE_CHECKING:
    from bsdlib.plan import Plan

MOST_NAMED = 10  # sensors in one line
MOST_LISTED = 20  # stations, a line each
DIGITS = {"degrees": 7, "km": 5, "mi": 5, "hm": 4}  # about a centimetre, like 2 digits of a metre


def summary(plan: "Plan") -> str:
    net = plan.network
    lines = [_heading(plan), f"Lifetime: {_lifetime(plan)}"]
    if plan.unreachable:
        lines.append(f"Cut off from every station: {_named(plan, plan.unreachable)}")
    if plan.silent:
        lines.append(f"Silent from the start: {_named(plan, plan.silent)}")
    if net.ids or net.notes:  # the user's own network, not a bare array
        lines += _on_the_losses(plan) + _on_the_stations(plan)
    return "\n".join([*lines, *plan.notes])


def _heading(plan: "Plan") -> str:
    stations = counted(plan.k, "station")
    if plan.existing:
        stations = f"{counted(plan.added, 'new station')} beside {plan.existing:,} existing"
    sensors = counted(len(plan.network), "sensor")
    routing = "" if plan.routing == "direct" else f", {plan.routing} routing"
    return f"{stations} for {sensors} ({plan.model}, {plan.method}, eta={plan.eta:g}{routing})"


def _lifetime(plan: "Plan") -> str:
    if plan.lifetime == math.inf:
        return "unlimited, since mains power keeps enough sensors reporting"
    lifetime = f"{in_rounds(plan.lifetime)} rounds"
    lifetime += in_time(plan.lifetime, plan.network.radio.period)
    if plan.optimal:
        return f"{lifetime}, proven optimal"
    if plan.upper_bound is None:
        return lifetime
    if plan.upper_bound == math.inf:
        return f"{lifetime}; not proven optimal"
    return f"{lifetime}; not proven optimal, no placement exceeds {in_rounds(plan.upper_bound)}"


def _on_the_losses(plan: "Plan") -> list[str]:
    net, lines = plan.network, []
    if plan.unreachable and not net.radio.levels:  # with levels, the range is not for choosing
        lines.append(
            f"A range of {rounded_up(net.connecting_range(plan.stations))} m would connect "
            f"them to these stations; it is now {net.radio.range:g} m."
        )
    named_already = {*plan.unreachable, *plan.silent}
    dying = tuple(i for i in plan.first_to_die if i not in named_already)
    if len(dying) <= MOST_NAMED:
        dying = tuple(sorted(dying))  # most of them tie, in an order that only rounding decides
    if dying:
        lines.append(f"First to die: {_named(plan, dying)}")
    return lines


def _on_the_stations(plan: "Plan") -> list[str]:
    projection = plan.network.projection
    digits = DIGITS.get(projection.units, 2)
    axes = "longitude, latitude" if projection.units == "degrees" else f"x, y in {projection.units}"
    lines = [f"{'New stations' if plan.existing else 'Stations'} ({axes}):"]
    listed = range(plan.existing, plan.k)[:MOST_LISTED]
    if not listed:
        return []
    for j, (x, y) in zip(listed, projection.to_user(plan.stations[listed]), strict=True):
        name = printable(plan.station_ids[j]) if plan.station_ids else ""
        lines.append(f"{j + 1:4}  {x:z.{digits}f}, {y:z.{digits}f}  {name}".rstrip())
    if plan.added > MOST_LISTED:
        lines.append(f"  and {plan.added - MOST_LISTED:,} more")
    return lines


def _named(plan: "Plan", sensors: tuple[int, ...]) -> str:
    names = printable(", ".join(plan.network.names(sensors[:MOST_NAMED])))
    if len(sensors) > MOST_NAMED:
        names += f" and {len(sensors) - MOST_NAMED:,} more"
    return f"{counted(len(sensors), 'sensor')} ({names})"
