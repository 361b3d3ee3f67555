"""The processor time of `make study`, estimated from the first few networks of each part."""

import time

from bsdlib.experiments import run_trials
from bsdlib.experiments.study import PARTS

SAMPLED = 0.01  # This share of each part's networks is timed, with all of their cases.


def minutes(name: str) -> float:
    """The whole part's processor time, if its other networks are like the first few."""
    trial, networks, cases = PARTS[name]
    trial(0, **cases[0])  # The first call also pays for imports.
    sample = round(SAMPLED * networks)
    start = time.process_time()
    run_trials(trial, sample, cases, n_jobs=1)
    return (time.process_time() - start) * networks / sample / 60


if __name__ == "__main__":
    estimates = {name: minutes(name) for name in PARTS}
    for name, estimate in (estimates | {"all": sum(estimates.values())}).items():
        print(f"{name:16} {estimate:5.1f} minutes on one core")
