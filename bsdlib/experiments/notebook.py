"""What every notebook needs: checked parameters, a place for its results, and real source.

papermill only warns about a parameter that the notebook does not have. It also leaves
`-p quick true` as text, and so does YAML with `1e-11`. `Run` refuses the one and mends the others.
"""

import ast
import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from bsdlib.experiments.runner import Trial, check_jobs, combinations, run_trials
from bsdlib.support.checks import whole_number
from bsdlib.support.files import atomic

if TYPE_CHECKING:
    from matplotlib.figure import Figure


DPI = 200  # Figures are sharp on a dense screen, and a notebook stays under 1 MB.
DIGITS = "%.8g"  # Eight digits are finer than any tie, and the same on every machine.

WORDS = {"true": True, "false": False, "none": None, "null": None}
POWER_OF_TEN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)e[-+]?\d+", re.IGNORECASE)


def show_source(*functions: Callable[..., Any]) -> None:
    """Display the library's real source, so that a notebook holds no second copy of it."""
    from IPython.display import Markdown, display

    source = "\n\n".join(inspect.getsource(function) for function in functions)
    display(Markdown(f"```python\n{source}```"))


class Run:
    """One execution of a notebook: it checks the parameters, runs trials and saves results.

    Make it in the first cell after the notebook's parameters. It refuses a parameter that the
    notebook does not have, and mends those that papermill left as text, such as `-p quick true`.

    Parameters
    ----------
    seed : int
        Chooses the networks of every trial.
    quick : bool
        Whether the notebook runs small cases. Their results go to build/quick/.
    n_jobs : int
        Processes for the trials; -1 is every core.
    output_dir : path, optional
        The folder in which to write figures/ and data/results/. Without it, the variable
        BSDLIB_OUTPUT_DIR is used, and without that the compendium's own top folder.
    scheduler : str, optional
        The address of a Dask scheduler, to run the trials on a cluster.

    Examples
    --------
    >>> def square(seed, plus):
    ...     return {"value": seed**2 + plus}
    >>> Run(n_jobs=1).trials(square, 3, plus=1)
       seed  plus  value
    0     0     1      1
    1     1     1      2
    2     2     1      5
    """

    show_source = staticmethod(show_source)

    def __init__(
        self,
        seed: int = 0,
        quick: bool = False,
        n_jobs: int = -1,
        output_dir: str | os.PathLike[str] | None = None,
        scheduler: str | None = None,
    ) -> None:
        check_parameters()
        # That mended the notebook's variables, but these arguments had already been passed.
        self.seed = whole_number("seed", as_meant("seed", seed, default=0), least=0)
        self.quick = as_meant("quick", quick, default=False)
        self.n_jobs = n_jobs
        check_jobs(n_jobs)
        self.scheduler = as_meant("scheduler", scheduler)
        chosen = as_meant("output_dir", output_dir) or os.environ.get("BSDLIB_OUTPUT_DIR")
        if chosen:
            self.output = Path(str(chosen)).resolve()
        if self.quick and self.output == self.root:
            raise ValueError("A quick run would overwrite the full results: change output_dir.")

    @cached_property
    def root(self) -> Path:
        """The compendium's top folder. A notebook that never asks for it runs anywhere."""
        return find_root()

    @cached_property
    def output(self) -> Path:
        """The folder under which results are written."""
        usual = self.root / "build" / "quick" if self.quick else self.root
        return usual.resolve()

    def trials(self, trial: Trial, count: int, **settings: Any) -> pd.DataFrame:
        """`trial(seed, **settings)` for `count` seeds."""
        values = {name: [value] for name, value in settings.items()}
        return self.sweep(trial, count, **values)

    def sweep(self, trial: Trial, count: int, **values: Iterable[Any]) -> pd.DataFrame:
        """`trials` for every combination of the settings' `values`, all on the same seeds."""
        cases = combinations(**values)
        return run_trials(
            trial, count, cases, seed=self.seed, n_jobs=self.n_jobs, scheduler=self.scheduler
        )

    def save(self, name: str, figure: "Figure", table: pd.DataFrame | None = None) -> None:
        """Write figures/NAME.png and .pdf, and the table behind them to data/results/NAME.csv."""
        from matplotlib import rc_context

        # Without a date inside, an unchanged figure is an unchanged file.
        for suffix, stamp in (("png", "Software"), ("pdf", "CreationDate")):
            with (
                atomic(self.output / "figures" / f"{name}.{suffix}") as path,
                rc_context({"pdf.fonttype": 42}),
            ):
                figure.savefig(path, dpi=DPI, bbox_inches="tight", metadata={stamp: None})
        if table is not None:
            write_table(table, self.output / "data" / "results" / f"{name}.csv")

    def notebook(self, name: str) -> None:
        """Execute notebooks/NAME.ipynb with this run's parameters, into build/NAME.ipynb."""
        import papermill

        executed = self.output / "build" / f"{name}.ipynb"
        executed.parent.mkdir(parents=True, exist_ok=True)
        given = {"seed": self.seed, "quick": self.quick, "n_jobs": self.n_jobs}
        papermill.execute_notebook(
            self.root / "notebooks" / f"{name}.ipynb",
            executed,
            parameters=given | {"output_dir": str(self.output)},
            progress_bar=False,
            stderr_file=sys.stderr,  # The inner notebook's progress bars show in this one.
            # The kernel's own log would land here too, and it may call the interrupt that shuts
            # it down an error. A cell that fails raises an exception whatever the level.
            extra_arguments=["--log-level=CRITICAL"],
        )

    def show(self, name: str) -> None:
        """Display the figure that `save` wrote under this name."""
        from IPython.display import Image, display

        png = (self.output / "figures" / f"{name}.png").read_bytes()
        display(Image(png, retina=True))

    def load(self, name: str) -> pd.DataFrame:
        """The table that `save` wrote under this name."""
        return pd.read_csv(self.output / "data" / "results" / f"{name}.csv")


def write_table(table: pd.DataFrame, path: Path) -> None:
    """Write a CSV file that is the same, byte for byte, on every system."""
    with atomic(path) as scratch:
        table.to_csv(scratch, index=False, float_format=DIGITS, lineterminator="\n")


def find_root() -> Path:
    """The compendium's top folder: at or above the working directory, or else this checkout."""
    here, checkout = Path.cwd(), Path(__file__).parents[2]
    for folder in (here, *here.parents, checkout):
        if (folder / "data" / "paper_claims.csv").is_file():
            return folder
    raise ValueError("Run this inside a clone of bsdlib, or a folder made by `bsdlib init DIR`.")


def check_parameters() -> None:
    """Refuse a parameter that the running notebook lacks, and mend those that came as text.

    papermill puts what it was given in a cell headed "# Parameters", straight after the cell that
    declares the notebook's own. Both are in the kernel's history by now.
    """
    variables = _notebook_variables()
    cells = variables.get("In", [])  # IPython counts cells from 1.
    if len(cells) < 3 or not cells[2].startswith("# Parameters\n"):
        return
    defaults = _assigned(cells[1])
    given = _assigned(cells[2])
    unknown = ", ".join(name for name in given if name not in defaults)
    if unknown:
        raise ValueError(f"Unknown parameter {unknown}: choose from {', '.join(defaults)}.")
    for name in given:
        variables[name] = as_meant(name, variables[name], defaults[name])


def as_meant(name: str, value: Any, default: Any = None) -> Any:
    """`value` as the kind of thing that its parameter's `default` is.

    >>> as_meant("quick", "true", False), as_meant("e_amp", "1e-11", 1e-10)
    (True, 1e-11)
    >>> as_meant("sheet", "1e3", "Sheet1")
    '1e3'
    """
    if isinstance(default, str):
        return value
    meant = _read(value)
    if isinstance(default, bool):
        if meant not in (True, False):
            raise ValueError(f"{name} must be true or false, not {value!r}.")
        return bool(meant)
    if isinstance(default, int) and isinstance(meant, float) and meant.is_integer():
        return int(meant)
    return meant


def _read(value: Any) -> Any:
    """Text that spells true, false, none or a number like 1e-11, as that, also in a container."""
    if isinstance(value, list):
        return [_read(item) for item in value]
    if isinstance(value, dict):
        return {key: _read(item) for key, item in value.items()}
    if not isinstance(value, str):
        return value
    if POWER_OF_TEN.fullmatch(value):
        return float(value)
    return WORDS.get(value.lower(), value)


def _notebook_variables() -> dict[str, Any]:
    """The running notebook's variables; none outside a notebook."""
    ipython = sys.modules.get("IPython")
    shell = ipython.get_ipython() if ipython else None
    return shell.user_ns if shell else {}


def _assigned(source: str) -> dict[str, Any]:
    """The names that a cell assigns, each with its value where that is a plain constant."""
    names: dict[str, Any] = {}
    constants = {}
    for node in ast.walk(ast.parse(source)):
        match node:
            case ast.Assign(targets=[ast.Name(id=name)], value=ast.Constant(value=value)):
                constants[name] = value
            case ast.Name(id=name, ctx=ast.Store()):
                names[name] = None
    return names | constants
