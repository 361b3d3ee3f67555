"""Pictures of one-hop geometry: enclosing circles, candidate circles, and plans side by side."""

from collections.abc import Collection, Mapping

import numpy as np
from matplotlib import patches
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from bsdlib.geometry import Circle, distances, nearest
from bsdlib.network import Network
from bsdlib.plan import Plan
from bsdlib.plots.framing import frame_field, map_panels, shared_legend
from bsdlib.plots.maps import draw_dead, draw_rings, plot_network
from bsdlib.plots.style import BLUE, GREY, RED, axes_or_new, method_style, styled
from bsdlib.support.checks import Floats

ROUNDING = 1e-6  # metres; a sensor this near to a circle is on it
FEW_CIRCLES = 12  # more discs than this hide each other, and are drawn as hairlines
DISC_OPACITY = 0.08
CANDIDATE_MARGIN = 0.3  # of the field's side: room for the circles that a cover would use


@styled
def plot_hoops(hoops: Mapping[str, tuple[ArrayLike, Circle]]) -> Figure:
    """One map for each titled (sensors, circle), with the sensors that the circle rests on.

    If the circle leaves any sensors out, the farthest of them is crossed.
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
    """One map for each titled family of circles."""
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
    """Each placement's lifetime against its longest link, over the curve of Equation 7."""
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


def draw_critical_link(ax: Axes, net: Network, stations: Floats, tolerated: int = 0) -> float:
    """Draw the longest link but `tolerated`, and any as long. Return its length in metres."""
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
