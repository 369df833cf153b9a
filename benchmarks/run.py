"""Measures scam beside TMB, and prints the tables of docs/speed.md.

    python benchmarks/run.py REFERENCE_FOLDER [peer] [size] [analyses] [stocks] [bam]

It needs Linux and an idle machine; ``peer`` needs R with TMB and a C++ compiler (on Debian:
r-cran-tmb, r-base-dev and r-cran-rcppeigen).
"""

import statistics
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import peer
import synthetic
from measure import fit_only, inside, measure, numbers, scam_run

import scam

ROUNDS = 5


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def published(reference: Path, scratch: Path) -> Path:
    source = reference / "gulf_menhaden_2007" / "gm_menhaden.dat"
    return scam.write_example("gulf-menhaden-2007", scratch / "2007", source=source)


def against_peer(reference: Path, scratch: Path) -> None:
    config, folder, cache = published(reference, scratch), scratch / "peer", scratch / "peer cache"
    peer.prepare(scam.load(config), folder)
    first = [
        measure(side, cache).seconds for side in (fit_only(config), peer.command(folder, "build"))
    ]

    def both(task: str, count: int, one_core: bool = False) -> list[dict[str, float]]:
        sides = (inside(config, task, count), peer.command(folder, task, count))
        return [numbers(measure(side, cache, one_core=one_core).printed) for side in sides]

    ours, theirs = both("fit", 0)
    header("At the optimum", "scam", "TMB")
    for name in ("objective", "gradient", "f_terminal", "f_terminal_se"):
        row(name, f"{ours[name]:.10g}", f"{theirs[name]:.10g}")
    if (
        abs(ours["objective"] - theirs["objective"]) > 1e-6
        or max(ours["gradient"], theirs["gradient"]) > 1e-4
    ):
        sys.exit("The two do not reach the same optimum, so their times cannot be compared.")

    def medians(pair: Callable[[], list[float]]) -> list[float]:
        # The sides take turns, so that a slow spell of the machine hits both.
        return [
            statistics.median(side) for side in zip(*(pair() for _ in range(ROUNDS)), strict=True)
        ]

    ensembles = both("bootstrap", 1000, one_core=True)
    repeats = (fit_only(config), peer.command(folder, "fit"))
    header("Work", "scam, s", "TMB, s", "TMB / scam")
    for work, (mine, peers) in {
        "Fit with standard errors, warm process": medians(
            lambda: [side["seconds"] for side in both("fits", 15)]
        ),
        "The same, each held to one core": medians(
            lambda: [side["seconds"] for side in both("fits", 15, one_core=True)]
        ),
        "1,000 bootstrap refits, one core": [side["seconds"] for side in ensembles],
        "First fit, compiling included": first,
        "Repeated fit, whole process": medians(
            lambda: [measure(side, cache).seconds for side in repeats]
        ),
    }.items():
        row(work, f"{mine:.3g}", f"{peers:.3g}", f"{peers / mine:.2f}")
    print(f"\nscam's failed replicates: {ensembles[0]['failed']:.0f}.")
    print(f"TMB's worst gradient in a replicate: {ensembles[1]['worst_gradient']:.1e}.")


def by_size(reference: Path, scratch: Path) -> None:
    cache = scratch / "size cache"
    header(
        "Years, ages, fleets, indices",
        "Parameters",
        "First run, s",
        "Warm fit, s",
        "Peak memory, MB",
    )
    for size in [(41, 7, 1, 1), (410, 7, 1, 1), (60, 30, 4, 6)]:
        config = synthetic.write_stock(scratch / str(size), *size)
        first, warm = (
            measure(fit_only(config), cache),
            numbers(measure(inside(config, "fits", 3), cache).printed),
        )
        label = ", ".join(map(str, size)) + ("" if warm["converged"] else " (not converged)")
        row(
            label,
            f"{warm['parameters']:.0f}",
            f"{first.seconds:.1f}",
            f"{warm['seconds']:.3g}",
            f"{first.megabytes:.0f}",
        )
    config = published(reference, scratch)
    measure(inside(config, "bootstrap", 25), cache)
    header("Bootstrap replicates", "Seconds", "Peak memory, MB")
    for count in (1000, 10_000):
        done = measure(inside(config, "bootstrap", count), cache)
        row(f"{count:,}", f"{numbers(done.printed)['seconds']:.1f}", f"{done.megabytes:.0f}")


def analyses(reference: Path, scratch: Path) -> None:
    config, cache = published(reference, scratch), scratch / "analyses cache"
    header("The 2007 model", "Seconds")
    row(
        "All ten runs and the report, first time", f"{measure(scam_run(config), cache).seconds:.1f}"
    )
    bare, whole = (
        measure(scam_run(config, *flags), cache).seconds for flags in (["--no-report"], [])
    )
    row("All ten runs, repeated, no report", f"{bare:.1f}")
    row("Added by the report", f"{whole - bare:.1f}")
    row(
        "Influence, once compiled",
        f"{numbers(measure(inside(config, 'influence', 5), cache).printed)['seconds']:.2f}",
    )
    sampled = measure(scam_run(config, "--only", "mcmc", "--set", "mcmc={}", "--no-report"), cache)
    row("A run with the Bayesian fit, compiling its sampler", f"{sampled.seconds:.1f}")
    print(
        "\n" + " ".join(scam.open_results(config.with_name("results")).summary["analyses"]["mcmc"])
    )


def stocks(reference: Path, scratch: Path) -> None:
    header("Stock", "Parameters", "Converged", "First run, s", "Repeat, s")
    sources = [folder / f"{folder.name}.dat" for folder in sorted((reference / "asap3").iterdir())]
    for source in [*sources, *sorted((reference / "lowestoft").iterdir())]:
        name = f"{source.stem} ({'Lowestoft' if source.is_dir() else 'ASAP3'})"
        config = scam.import_stock(source, scratch / name).config
        first, repeat = (measure(fit_only(config), scratch / name / "cache") for _ in range(2))
        count = scam.open_results(config.with_name("results")).summary["parameters"]
        row(
            name,
            count,
            "no" if repeat.status else "yes",
            f"{first.seconds:.1f}",
            f"{repeat.seconds:.1f}",
        )


def beaufort(reference: Path, scratch: Path) -> None:
    """Two BAM stocks. BAM is built anew for each stock, so the 2007 model is the yardstick."""
    configs = {"Gulf menhaden, 2007": published(reference, scratch)}
    for name in ("atlantic_menhaden", "red_snapper"):
        source = reference / "bam" / name / f"{name}.rdat"
        configs[f"{name} (BAM)"] = scam.import_stock(source, scratch / name).config
    header(
        "Stock",
        "Parameters",
        "First run, s",
        "Warm fit, s",
        "Times the 2007 model's",
        "100 bootstrap refits, s",
        "Failed",
        "Peak memory, MB",
    )
    usual = None
    for name, config in configs.items():
        cache = config.with_name("cache")
        tasks = fit_only(config), inside(config, "fits", 3), inside(config, "bootstrap", 100)
        done = [measure(task, cache) for task in tasks]
        warm, drawn = (numbers(each.printed) for each in done[1:])
        usual = usual or warm["seconds"]
        row(
            name + ("" if warm["converged"] else " (not converged)"),
            f"{warm['parameters']:.0f}",
            f"{done[0].seconds:.1f}",
            f"{warm['seconds']:.3g}",
            f"{warm['seconds'] / usual:.0f}",
            f"{drawn['seconds']:.3g}",
            f"{drawn['failed']:.0f}",
            f"{max(each.megabytes for each in done):.0f}",
        )


def main(parts: dict[str, Callable[[Path, Path], None]], usage: str | None) -> None:
    """Do the parts that the command line names after the reference folder, or else all."""
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(parts):
        sys.exit(usage)
    with tempfile.TemporaryDirectory() as temporary:
        for part in sys.argv[2:] or parts:
            parts[part](Path(sys.argv[1]).resolve(), Path(temporary))


if __name__ == "__main__":
    parts = {"peer": against_peer, "size": by_size, "analyses": analyses, "stocks": stocks}
    main(parts | {"bam": beaufort}, __doc__)
