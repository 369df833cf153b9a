"""Measures scam's state-space fits beside TMB's, and prints the tables of docs/speed.md.

    python benchmarks/state_space.py REFERENCE_FOLDER [peer] [years] [example]

It needs what run.py needs. "TMB" is the peer with the tuned search of state_space.R, and "usual
TMB" the same C++ under nlminb and sdreport as they come. A ratio is TMB's time over scam's.
"""

import json
import statistics
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import state_space_peer as peer
from measure import fit_only, measure, numbers
from run import header, main, row

import scam

STOCKS = ("icelandic_herring", "ns_cod", "gb_haddock")
ROUNDS, REPEATS = 3, 3
YEARS, AGES = (86, 258, 860), 10
CLOCKS = {"wall": "Elapsed", "cpu": "CPU"}
WORK = {"fit": "Warm fit", "peels": "Five peels", "command": "Repeated command"}


def inside(config: Path, task: str, count: int) -> list[object]:
    return [sys.executable, Path(__file__).with_name("state_space_inside.py"), config, task, count]


def imported(reference: Path, name: str, scratch: Path) -> Path:
    fitted = reference / "sam" / name
    source = fitted / json.loads((fitted / "summary.json").read_text())["inputs"]
    return scam.import_stock(source.resolve(), scratch / name, sam=fitted / "model.cfg").config


def check_agreement(
    name: str, ours: dict[str, float], theirs: dict[str, float], gaps: pd.Series
) -> None:
    """Print how near the two sides are, and stop unless they have done the same work."""
    objectives = max(abs(ours[key] - theirs[key]) for key in theirs if key.startswith("objective"))
    gradient = max(theirs[key] for key in ("fit_gradient", "peels_gradient"))
    cells = (objectives, gaps["estimate"], gaps["se"], ours["gradient"], gradient)
    row(name, f"{ours['objective']:.6f}", *(f"{cell:.0e}" for cell in cells))
    if ours["failed_peels"] or not np.all(np.less(cells, [1e-6, 1e-4, 1e-2, 1e-4, 1e-4])):
        sys.exit("The two do not reach the same results, so their times cannot be compared.")


def one_round(name: str, config: Path, folder: Path, cache: Path) -> list[dict[str, float]]:
    """Every figure of scam's and of TMB's, once."""
    warm = (inside(config, "times", REPEATS), peer.command(folder, name, "times", REPEATS))
    sides = [numbers(measure(command, cache).printed) for command in warm]
    whole = (fit_only(config), peer.command(folder, name, "fit"))
    for side, command in zip(sides, whole, strict=True):
        done = measure(command, cache)
        side |= {"command_wall": done.seconds, "command_cpu": done.cpu_seconds}
    return sides


def against_peer(reference: Path, scratch: Path) -> None:
    folder, cache = scratch / "peer", scratch / "peer cache"
    configs = {name: imported(reference, name, scratch) for name in STOCKS}
    for name, config in configs.items():
        peer.prepare(scam.load(config), folder, name)
    first = {name: measure(fit_only(config), cache) for name, config in configs.items()}
    first["TMB, once for all stocks"] = measure(peer.command(folder, STOCKS[0], "build"), cache)

    header(
        "Stock",
        "Objective",
        "Largest gap in objectives, peels included",
        "In estimates, relative",
        "In errors, relative",
        "scam's gradient",
        "TMB's",
    )
    rounds = {}
    for name, config in configs.items():
        rounds[name] = [one_round(name, config, folder, cache)]
        ours = pd.read_csv(config.with_name("series.csv"), index_col="quantity")
        ratios = ours.loc[peer.REPORTED, ["estimate", "se"]] / peer.series(folder, name)
        gaps = (ratios - 1).abs().max(skipna=False)
        check_agreement(name, *rounds[name][0], gaps)
    # The sides take turns, so that a slow spell of the machine hits both.
    for name in STOCKS * (ROUNDS - 1):
        rounds[name].append(one_round(name, configs[name], folder, cache))
    for clock, title in CLOCKS.items():
        columns = ("scam", "TMB", "Ratio", "TMB less taping", "Usual TMB", "Its ratio")
        header(f"{title} seconds", "Stock", *columns)
        for work, label in WORK.items():
            for name in STOCKS:
                row(label, name, *compared(rounds[name], work, clock))
    header("First fit, compiling included", "Elapsed seconds", "CPU seconds")
    for name, done in first.items():
        row(name, f"{done.seconds:.1f}", f"{done.cpu_seconds:.1f}")


def compared(rounds: list[list[dict[str, float]]], work: str, clock: str) -> list[str]:
    def median(side: int, key: str) -> float:
        return statistics.median(sides[side][f"{key}_{clock}"] for sides in rounds)

    ours, theirs = median(0, work), median(1, work)
    cells = [f"{ours:.3g}", f"{theirs:.3g}", f"{theirs / ours:.2f}"]
    if work == "command":
        return [*cells, "", "", ""]
    taped, usual = median(1, f"{work}_taped"), median(1, f"usual_{work}")
    return [*cells, f"{taped:.3g}", f"{usual:.3g}", f"{usual / ours:.2f}"]


def by_years(reference: Path, scratch: Path) -> None:
    sys.path.append(str(Path(__file__).parents[1] / "tests"))
    import state_space_stock as toy

    cache = scratch / "years cache"
    header(
        f"Years, at {AGES} ages",
        "First run, s",
        "Its peak memory, MB",
        "Repeat, s",
        "Its peak memory, MB",
        "Warm fit, s",
        "Its CPU, s",
    )
    for years in YEARS:
        stock = toy.simulate(years=years, ages=AGES, pull=0.05)
        document = toy.config_for(stock.years, stock.ages)
        config = toy.write_stock(scratch / f"{years} years", document, toy.tables(stock))
        runs = [measure(fit_only(config), cache) for _ in range(2)]
        warm = numbers(measure(inside(config, "fits", REPEATS), cache).printed)
        row(
            f"{years}" + ("" if warm["converged"] else " (not converged)"),
            *(cell for run in runs for cell in (f"{run.seconds:.1f}", f"{run.megabytes:.0f}")),
            *(f"{warm[f'fit_{clock}']:.3g}" for clock in CLOCKS),
        )


def example(reference: Path, scratch: Path) -> None:
    """TMB's fit of the state-space example, which that example's test expects."""
    config = scam.write_example("gulf-menhaden-state-space", scratch / "example")
    assessment, folder = scam.load(config), scratch / "peer"
    peer.prepare(assessment, folder, "example")
    done = measure(peer.command(folder, "example", "build"), scratch / "peer cache")
    print(f"\nTMB's objective for the example is {numbers(done.printed)['objective']:.6f}.")
    series = peer.series(folder, "example")
    header("Quantity", "First year", "Its error", "Last year", "Its error")
    for quantity in peer.REPORTED:
        row(quantity, *(f"{cell:.7g}" for cell in series.loc[quantity].iloc[[0, -1]].stack()))


if __name__ == "__main__":
    main({"peer": against_peer, "years": by_years, "example": example}, __doc__)
