"""How the searches' kernels are compiled, and kept on disk for the next run."""

import hashlib
import inspect
from functools import cache, partial
from pathlib import Path
from typing import Any

from numba import njit


def kernel(function: Any = None, **options: Any) -> Any:
    """Compile `function` with numba. Use it as `@kernel`, or as `@kernel(inline="always")`.

    A kernel may call the kernels of its own folder, and use numbers from anywhere.
    """
    if function is None:
        return partial(kernel, **options)
    # numba files a kernel under its name, and compiles again only when the kernel's own file
    # changes. The machine code also holds other files' kernels and numbers, so the name says which.
    function.__qualname__ += "_" + _ingredients(function)
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # No folder can be written, so each run compiles afresh.
        return njit(**options)(function)


def _ingredients(function: Any) -> str:
    """A short digest of everything that could be compiled into `function`."""
    folder = Path(inspect.getfile(function)).parent
    numbers = [value for value in function.__globals__.values() if isinstance(value, int | float)]
    text = _kernels_in(folder) + repr(numbers)
    return hashlib.sha256(text.encode()).hexdigest()[:8]


@cache
def _kernels_in(folder: Path) -> str:
    sources = [path.read_text("utf-8") for path in sorted(folder.glob("*.py"))]
    return "".join(source for source in sources if "@kernel" in source)
