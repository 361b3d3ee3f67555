"""How long a search may run, and how it shows that it is running."""

import math
import os
import sys
import time

from bsdlib.checks import positive

QUIET_SECONDS = 3.0  # searches that end sooner print nothing


class Budget:
    """A limit in seconds, in units of work, or in both. Each method defines its unit of work.

    A limit on work gives the same answer on every run; a limit on time need not.
    """

    def __init__(
        self, time_limit: float | None = None, work: float | None = None, progress: bool = False
    ) -> None:
        self.unset = time_limit is None and work is None
        self.started = time.monotonic()
        self.deadline = self.started + _limit("time_limit", time_limit)
        self.work = _limit("work", work)
        self.spent = 0.0
        self._progress = progress and not os.environ.get("TQDM_DISABLE")
        self._next_report = self.started + QUIET_SECONDS
        self._shown = 0

    def default_to(self, work: float) -> None:
        """Limit the work, unless the user set a limit of their own."""
        if self.unset:
            self.work = work

    def share(self, share: float, reserve: float = 0.0) -> "Budget":
        """A share of the time that is left beyond `reserve` seconds, with no limit on work."""
        return Budget(max(share * (self.seconds_left - reserve), 1e-9))

    def spend(self, work: float = 1) -> None:
        self.spent += work

    @property
    def seconds_left(self) -> float:
        return max(self.deadline - time.monotonic(), 0.0)

    @property
    def exhausted(self) -> bool:
        return self.spent >= self.work or self.seconds_left == 0

    def report(self, status: str) -> None:
        """Show `status` on one line of stderr, at most twice a second."""
        now = time.monotonic()
        if self._progress and now >= self._next_report:
            line = f"{now - self.started:.0f} s: {status}"
            print(f"\r{line:{self._shown}}", end="", file=sys.stderr, flush=True)
            self._next_report, self._shown = now + 0.5, len(line)

    def clear_report(self) -> None:
        if self._shown:
            print(f"\r{'':{self._shown}}\r", end="", file=sys.stderr, flush=True)
            self._shown = 0


def _limit(name: str, value: float | None) -> float:
    return math.inf if value is None else positive(name, value, finite=False)
