"""scam's side of state_space.py, within a process. Usage: state_space_inside.py CONFIG TASK COUNT

The task `fits` times the fit, and `times` five peels as well. It prints the names that
state_space.R prints, and writes series.csv beside the YAML.
"""

import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

import scam


def timed(name: str, count: int, work: Callable[[], object]) -> None:
    walls, cpus = [], []
    for _ in range(count):
        wall, cpu = time.perf_counter(), time.process_time()
        work()
        walls.append(time.perf_counter() - wall)
        cpus.append(time.process_time() - cpu)
    print(f"{name}_wall", statistics.median(walls))
    print(f"{name}_cpu", statistics.median(cpus))


def main(config: Path, task: str, count: int) -> None:
    assessment = scam.load(config)
    fit = scam.fit(assessment)
    fit.timeseries.to_csv(config.with_name("series.csv"), index=False)
    print("objective", fit.objective)
    print("gradient", fit.max_gradient)
    print("converged", int(fit.converged))
    timed("fit", count, lambda: scam.fit(assessment).timeseries)
    if task == "times":

        def peels() -> scam.Analysis:
            return scam.retrospective(fit, peels=5, progress=False)

        runs = peels()["runs"]
        print("failed_peels", (~runs["converged"]).sum())
        for dropped, objective in enumerate(runs["objective"], start=1):
            print(f"objective_of_peel_{dropped}", objective)
        timed("peels", count, peels)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))
