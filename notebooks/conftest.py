"""What `pytest --nbval notebooks` reruns, and the settings that its kernels inherit."""

import pytest

# The assignments are blank until a student fills them in. The tests in tests/course mark them.
collect_ignore = ["assignments"]


def pytest_configure(config: pytest.Config) -> None:
    # A kernel that the user has registered as "python3" may belong to another environment.
    if not getattr(config.option, "nbval_kernel_name", None):
        config.option.nbval_current_env = True
    patch = pytest.MonkeyPatch()
    config.add_cleanup(patch.undo)
    patch.setenv("TQDM_DISABLE", "1")  # Progress bars differ from run to run.
    worker = getattr(config, "workerinput", {}).get("workerid", "main")
    patch.setenv("BSDLIB_OUTPUT_DIR", str(config.rootpath / "build" / "nbval" / worker))
