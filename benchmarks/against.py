"""Times this checkout beside another, to see what a change has cost.

    python benchmarks/against.py OTHER_CHECKOUT REFERENCE_FOLDER [warm] [commands]

The two take turns, and each ratio is the median over the turns, so a slow spell of the machine hits
both. Each side has a cache of its own.
"""

import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import synthetic
from measure import fit_only, measure, scam_run
from run import header, published, row

import scam

# Runs each line that it is sent, and answers with the seconds that it took.
WORKER = """
import sys, time, scam
for line in sys.stdin:
    began = time.perf_counter()
    exec(line)
    print(time.perf_counter() - began, flush=True)
"""
FIT = "found = scam.fit(assessment); found.tables, found.warnings"
ANALYSES = {
    "40 bootstrap refits": "scam.bootstrap(fit, replicates=40, progress=False)",
    "40 self-test refits": "scam.self_test(fit, replicates=40, progress=False)",
    "4 peels": "scam.retrospective(fit, peels=4, progress=False)",
    "Hindcast": "scam.hindcast(fit, peels=3, progress=False)",
    "Influence": "scam.influence(fit)",
    "Projection": "scam.projection(fit, draws=250)",
}


def compare(work: str, time_of: Callable[[int], float], turns: int) -> None:
    pairs = []
    for turn in range(turns):
        times = {side: time_of(side) for side in ((0, 1), (1, 0))[turn % 2]}
        pairs.append((times[0], times[1]))
    medians = (f"{statistics.median(side):.3g}" for side in zip(*pairs, strict=True))
    row(work, *medians, f"{statistics.median(ours / other for ours, other in pairs):.2f}")


def warm(checkouts: list[Path], stocks: dict[str, Path], scratch: Path) -> None:
    workers = [
        subprocess.Popen(
            [sys.executable, "-c", WORKER],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
            cwd=checkout,
            env=os.environ | {"SCAM_CACHE_DIR": str(scratch / f"warm {side}")},
        )
        for side, checkout in enumerate(checkouts)
    ]

    def timed(line: str) -> Callable[[int], float]:
        def time_of(side: int) -> float:
            print(line, file=workers[side].stdin, flush=True)
            return float(workers[side].stdout.readline())

        time_of(0), time_of(1)  # The first time compiles.
        return time_of

    for name, config in stocks.items():
        timed(f"assessment = scam.load({str(config)!r}); fit = scam.fit(assessment)")
        compare(f"Warm fit with its tables, {name}", timed(FIT), 20)
        for work, line in ANALYSES.items() if name == "2007" else ():
            compare(f"{work}, {name}", timed(line), 20)
    for worker in workers:
        worker.communicate()


def commands(checkouts: list[Path], stocks: dict[str, Path], scratch: Path) -> None:
    example = scam.write_example("gulf-menhaden", scratch / "example")

    def timed(command: list[object], empty: bool = False) -> Callable[[int], float]:
        def time_of(side: int) -> float:
            os.chdir(checkouts[side])  # `python -m scam` takes the package from here.
            cache = Path(tempfile.mkdtemp(dir=scratch)) if empty else scratch / f"cache {side}"
            return measure(command, cache).seconds

        if not empty:
            time_of(0), time_of(1)
        return time_of

    compare(
        "`scam check`, the example", timed([sys.executable, "-m", "scam", "check", example]), 10
    )
    for work, command in {
        "Fit of witch flounder": fit_only(stocks["witch flounder"]),
        "The whole example": scam_run(example),
    }.items():
        compare(f"{work}, first time", timed(command, empty=True), 4)
        compare(f"{work}, repeated", timed(command), 6)


PARTS = {"warm": warm, "commands": commands}

if __name__ == "__main__":
    if len(sys.argv) < 3 or not set(sys.argv[3:]) <= set(PARTS):
        sys.exit(__doc__)
    other, reference = (Path(name).resolve() for name in sys.argv[1:3])
    with tempfile.TemporaryDirectory() as temporary:
        folder, witch = Path(temporary), reference / "asap3/witch_flounder/witch_flounder.dat"
        configs = {
            "2007": published(reference, folder),
            "witch flounder": scam.import_stock(witch, folder / "witch").config,
            "30 ages and 10 series": synthetic.write_stock(folder / "large", 60, 30, 4, 6),
        }
        header("Work", "This, s", "Other, s", "This / other")
        for part in sys.argv[3:] or PARTS:
            PARTS[part]([Path(__file__).resolve().parents[1], other], configs, folder)
