"""scam's side of the timings within a process. Usage: inside.py CONFIG TASK COUNT"""

import statistics
import sys
import time
from collections.abc import Callable

import scam


def seconds(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def main(config: str, task: str, count: int) -> None:
    assessment = scam.load(config)
    fit = scam.fit(assessment)
    terminal = fit.reference_points.set_index("quantity").loc["f_terminal"]
    print("objective", fit.objective)
    print("gradient", fit.max_gradient)
    print("converged", int(fit.converged))
    print("parameters", fit.summary["parameters"])
    print("f_terminal", terminal["estimate"])
    print("f_terminal_se", terminal["se"])

    def fit_with_tables() -> object:
        again = scam.fit(assessment)
        return again.timeseries, again.reference_points

    if task == "fits":
        print("seconds", statistics.median(seconds(fit_with_tables) for _ in range(count)))
    elif task == "influence":
        scam.influence(fit)
        print(
            "seconds", statistics.median(seconds(lambda: scam.influence(fit)) for _ in range(count))
        )
    elif task == "bootstrap":
        options = {"resample": "data_only", "progress": False}  # as peer.R resamples
        scam.bootstrap(fit, replicates=25, **options)
        began = time.perf_counter()
        ensemble = scam.bootstrap(fit, replicates=count, **options)
        print("seconds", time.perf_counter() - began)
        print("failed", (~ensemble["runs"]["converged"]).sum())


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]))
