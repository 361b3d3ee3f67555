"""Maps with circles: enclosing and candidate circles, one-hop plans, and the range of a radio."""

from collections.abc import Collection, Mapping

import numpy as np
from matplotlib import patches
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from bsdlib.geometry import Circle, distances, nearest
from bsdlib.network import Network
from bsdlib.plan import Plan
from bsdlib.plots.maps import draw_dead, draw_rings, plot_network
from bsdlib.plots.style import (
    BLUE,
    GREY,
    INK,
    RED,
    axes_or_new,
    frame_field,
    map_panels,
    method_style,
    panels,
    shared_legend,
    styled,
)
from bsdlib.support.checks import Floats

ROUNDING = 1e-6  # A sensor within this many metres of a circle is on it.
FEW_CIRCLES = 12  # More discs than this would hide each other, so they are drawn as hairlines.
DISC_OPACITY = 0.08
CANDIDATE_MARGIN = 0.3  # A border of this share of the field's side holds a cover's circles.


@styled
def plot_hoops(hoops: Mapping[str, tuple[ArrayLike, Circle]]) -> Figure:
    """Maps of circles, each with rings around the sensors that it rests on.

    `hoops` has a panel for each title: a pair of the sensors' positions and a `Circle`. If the
    circle leaves any sensors out, the farthest of them is crossed.
    """
    figure, axes = map_panels(len(hoops))
    for ax, (title, (sensors, circle)) in zip(axes, hoops.items(), strict=True):
        net = Network(sensors)
        plot_network(net, circle.centre, title=title, ax=ax)
        draw_discs(ax, [circle], BLUE)
        beyond = distances(net.xy, circle.centre) - circle.radius
        resting = net.xy[np.abs(beyond) < ROUNDING]
        draw_rings(ax, resting, "On the circle")
        for sensor in resting:
            x, y = np.transpose([circle.centre, sensor])
            ax.plot(x, y, ":", color=BLUE, linewidth=0.9)
        if beyond.max() > ROUNDING:
            draw_dead(ax, net.xy[[beyond.argmax()]], "Farthest outside")
        ax.label_outer()
    shared_legend(figure)
    return figure


@styled
def plot_candidates(net: Network, families: Mapping[str, Collection[Circle]]) -> Figure:
    """Maps of one network under several families of circles.

    `families` has a panel for each title: a collection of `Circle` objects. A few circles are drawn
    as discs, and many as hairlines.
    """
    figure, axes = map_panels(len(families))
    for ax, (title, circles) in zip(axes, families.items(), strict=True):
        plot_network(net, title=title, ax=ax)
        draw_discs(ax, circles, BLUE)
        ax.label_outer()
    frame_field(axes[0], net.xy, margin=CANDIDATE_MARGIN)
    return figure


@styled
def plot_side_by_side(*plans: Plan) -> Figure:
    """One-hop plans for one network of equal sensors, each with the link that ends its life.

    That link is the radius of all the plan's circles. For unequal sensors, use `Plan.plot`.
    """
    figure, axes = map_panels(len(plans))
    same_count = len({plan.k for plan in plans}) == 1
    for ax, plan in zip(axes, plans, strict=True):
        radius = _draw_plan(ax, plan)
        method = "The optimum" if plan.optimal else method_style(plan.method)["label"]
        name = method if same_count else f"$K = {plan.k}$"
        ax.set_title(f"{name}: {plan.lifetime:,.0f} rounds, radius {radius:,.0f} m")
        ax.label_outer()
    shared_legend(figure)
    return figure


@styled
def plot_throws(links: ArrayLike, lifetimes: ArrayLike, best: Plan, ax: Axes | None = None) -> Axes:
    """Each placement's lifetime against its longest link, over the curve of Equation 7.

    `links` are in metres and `lifetimes` in rounds, with one entry for each placement. The one-hop
    plan `best` is marked as the optimum, and its radio gives the curve.
    """
    ax = axes_or_new(ax)
    radio = best.network.radio
    shortest = radio.distance_for(best.lifetime)
    metres = np.linspace(0.8 * shortest, np.max(links))
    ax.plot(metres, radio.rounds(metres), color=GREY, linewidth=0.8, label="$e_0 / e^t(r^*)$")
    ax.plot(links, lifetimes, ".", color=BLUE, label="Random placements")
    optimum = method_style("exact")
    optimum["label"] = "The optimum"
    ax.plot(shortest, best.lifetime, linestyle="", **optimum)
    ax.set(xlabel="Longest link, $r^*$ (m)", ylabel="Lifetime (rounds)", ylim=(0, None))
    ax.legend()
    return ax


@styled
def plot_critical_nodes(*plans: Plan) -> Figure:
    """Maps of multi-hop `plans` for one network, with their critical nodes in black.

    A critical node is a sensor within range of a station. Each title counts them.
    """
    figure, axes = map_panels(len(plans))
    for ax, plan in zip(axes, plans, strict=True):
        net = plan.network
        style = method_style(plan.method)
        lengths, _ = nearest(net.xy, plan.stations)
        x, y = net.xy[lengths <= net.radio.reach].T
        title = f"{style['label']}: {plan.lifetime:,.0f} rounds, {len(x):,} critical nodes"
        plot_network(net, plan.stations, title=title, ax=ax)
        ranges = [Circle(station, net.radio.range) for station in plan.stations]
        draw_discs(ax, ranges, style["color"])
        ax.scatter(x, y, s=9, c=INK, linewidths=0, zorder=3, label="In range of a station")
        ax.label_outer()
    shared_legend(figure)
    return figure


@styled
def plot_crowdedness(networks: Mapping[str, Network]) -> Figure:
    """Maps on which each sensor is shaded by the number of others within its range.

    `networks` has a panel for each title. A circle shows the range of the most crowded sensor.
    """
    figure, axes = panels(len(networks), size=(4.8, 3.9))
    for ax, (title, net) in zip(axes, networks.items(), strict=True):
        plot_network(net, title=title, ax=ax)
        x, y = net.xy.T
        dots = ax.scatter(x, y, s=16, c=net.crowdedness, cmap="viridis_r", vmin=0, zorder=3)
        label = "Crowdedness (sensors in range)"
        figure.colorbar(dots, ax=ax, label=label, shrink=0.8, ticks=MaxNLocator(5, integer=True))
        busiest = tuple(net.xy[net.crowdedness.argmax()])
        ax.add_patch(patches.Circle(busiest, net.radio.range, fill=False, color=RED, zorder=4))
    return figure


def draw_critical_link(ax: Axes, net: Network, stations: Floats, tolerated: int = 0) -> float:
    """Draw the one-hop link that ends a network's life, and return its length in metres.

    That is the longest link to the `stations` once the `tolerated` longest are left out. Any link
    of the same length is drawn too.
    """
    lengths, closest = nearest(net.xy, stations)
    critical = np.sort(lengths)[-1 - tolerated]
    for sensor in np.flatnonzero(np.abs(lengths - critical) < ROUNDING):
        station = stations[closest[sensor]]
        x, y = np.transpose([station, net.xy[sensor]])
        ax.plot(x, y, color=RED, linewidth=1.6, zorder=3, label="Link that sets the lifetime")
    return float(critical)


def _draw_plan(ax: Axes, plan: Plan) -> float:
    """Draw a one-hop plan, and return the radius of its circles."""
    net = plan.network
    style = method_style("exact" if plan.optimal else plan.method)
    plot_network(net, plan.stations, ax=ax)
    radius = draw_critical_link(ax, net, plan.stations, net.tolerated(plan.eta))
    circles = [Circle(station, radius) for station in plan.stations]
    draw_discs(ax, circles, style["color"])
    lengths, _ = nearest(net.xy, plan.stations)
    draw_dead(ax, net.xy[lengths > radius + ROUNDING], "Allowed to die")
    return radius


def draw_discs(ax: Axes, circles: Collection[Circle], colour: str) -> None:
    """Draw a few circles as tinted discs, or many as hairlines."""
    if len(circles) <= FEW_CIRCLES:
        look = {"facecolor": (colour, DISC_OPACITY), "edgecolor": colour, "linewidth": 1.0}
    else:
        look = {"facecolor": "none", "edgecolor": (colour, 0.5), "linewidth": 0.4}
    for centre, radius in circles:
        ax.add_patch(patches.Circle(tuple(centre), radius, zorder=1, **look))
    ax.autoscale_view()
