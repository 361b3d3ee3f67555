"""Settings that the kernels inherit when nbval reruns the notebooks."""

import pytest


def pytest_configure(config: pytest.Config) -> None:
    patch = pytest.MonkeyPatch()
    config.add_cleanup(patch.undo)
    patch.setenv("TQDM_DISABLE", "1")  # progress bars differ from run to run
    worker = getattr(config, "workerinput", {}).get("workerid", "main")
    patch.setenv("BSDLIB_OUTPUT_DIR", str(config.rootpath / "build" / "nbval" / worker))
