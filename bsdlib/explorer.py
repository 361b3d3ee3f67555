"""`explore()`: controls for a random network and a method, beside the map that they make."""

import base64
import html
import io
import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import ipywidgets as widgets
from matplotlib.figure import Figure

from bsdlib.api import METHODS, evaluate, place
from bsdlib.checks import Floats, whole_number
from bsdlib.clustering import random_sensors
from bsdlib.fields import random_network
from bsdlib.multihop.baselines import kmeans_steps
from bsdlib.multihop.iad import iad_steps
from bsdlib.network import Network
from bsdlib.onehop.imec import imec, imec_steps
from bsdlib.onehop.smec import smec_steps
from bsdlib.plan import Plan
from bsdlib.plots.style import styled

FIRST_METHOD = {"one-hop": "imec", "multi-hop": "iad"}
SEARCH_SECONDS = 2.0
AREA_PER_SENSOR = 500  # m², as in the paper's multi-hop experiments


def explore(seed: int = 0) -> widgets.Widget:
    """Controls for N, K, eta, model, method and iteration, with a live map. Needs Jupyter."""
    return _Explorer(whole_number("seed", seed, least=0))


class _Explorer(widgets.HBox):
    def __init__(self, seed: int) -> None:
        self.seed = seed
        lazy = {"continuous_update": False}  # redraw when the handle is let go
        self.n = widgets.IntSlider(200, min=20, max=500, step=20, description="N", **lazy)
        self.k = widgets.IntSlider(4, min=1, max=10, description="K", **lazy)
        self.eta = widgets.FloatSlider(0, max=0.2, step=0.01, description="η", **lazy)
        self.model = widgets.Dropdown(options=list(METHODS), description="Model")
        self.method = widgets.Dropdown(description="Method")
        self.iteration = widgets.IntSlider(description="Iteration", **lazy)
        self.summary = widgets.HTML(layout={"width": "300px"})
        self.picture = widgets.Image(format="png", width=480)
        controls = [self.n, self.k, self.eta, self.model, self.method, self.iteration]
        super().__init__([widgets.VBox([*controls, self.summary]), self.picture])
        self.layout.flex_flow, self.layout.align_items = "row wrap", "flex-start"
        self._busy = False
        self._update(self.model)
        for control in controls:
            control.observe(lambda change: self._update(change.owner), "value")

    def _update(self, moved: widgets.Widget) -> None:
        if self._busy:  # one control is adjusting another
            return
        self._busy, self.summary.value = True, "Working…"
        try:
            if moved is self.model:
                self.method.options = list(METHODS[self.model.value])
                self.method.value = FIRST_METHOD[self.model.value]
            plan = self._plan(rerun=moved is not self.iteration)
            self.picture.value, text = _png(plan), repr(plan)
        except ValueError as refusal:
            self.picture.value, text = b"", str(refusal)
        finally:
            self._busy = False
        self.picture.layout.visibility = "visible" if self.picture.value else "hidden"
        lines = html.escape(text).replace("\n", "<br>")
        self.summary.value = f'<p style="line-height: 1.5">{lines}</p>'

    def _plan(self, rerun: bool) -> Plan:
        n, k, eta = self.n.value, self.k.value, self.eta.value
        model, method = self.model.value, self.method.value
        if rerun:
            self._net = random_network(n, math.sqrt(n * AREA_PER_SENSOR), self.seed, connected=True)
            self._steps = _iterations(self._net, k, method, eta, self.seed)
            self.iteration.max = self.iteration.value = max(len(self._steps) - 1, 0)
            self.iteration.disabled = len(self._steps) < 2
        if not self._steps:
            return place(
                self._net, k, model, method, eta, self.seed, SEARCH_SECONDS, progress=False
            )
        plan = evaluate(self._net, self._steps[self.iteration.value], model, eta)
        return replace(plan, method=method)

    def __repr__(self) -> str:
        return "The explorer. Run this cell in JupyterLab to get its controls."

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        """The widget, and a still of its map for viewers that have no kernel."""
        still = base64.b64encode(self.picture.value).decode()
        return super()._repr_mimebundle_(**options) | {"image/png": still}


def _iterations(net: Network, k: int, method: str, eta: float, seed: int) -> list[Floats]:
    """The stations at the start and after each iteration; none for a method that searches."""
    at_random, by_imec = random_sensors(net, k, seed), imec(net, k, seed)
    runs: dict[str, Iterable[Any]] = {  # generators, so only the chosen one runs
        "imec": imec_steps(net, at_random),
        "smec": smec_steps(net, by_imec, net.tolerated(eta)),
        "iad": iad_steps(net, by_imec),
        "kmeans": kmeans_steps(net, at_random),
        "global": iad_steps(net, at_random, crowdedness=False, paths=False),
    }
    return [step.stations for step in runs.get(method, ())]


@styled
def _png(plan: Plan) -> bytes:
    figure, file = Figure(figsize=(4.8, 5.1)), io.BytesIO()
    plan.plot(figure.subplots())
    figure.savefig(file, format="png", dpi=120)
    return file.getvalue()
