"""How often 95% intervals hold the truth. Prints the table of docs/uncertainty.md.

    python benchmarks/intervals.py [--priors] [--stocks 200] [--rows FILE.csv]

Each stock of ``operating_model`` is fitted, bootstrapped in both ways, and projected from each.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path

import operating_model
import pandas as pd

import scam

REPLICATES = 200
METHODS = {"Hessian": None, "Bootstrap": "data_and_priors", "Data only": "data_only"}


def intervals(fit: scam.Fit, resample: str | None, seed: int) -> pd.DataFrame:
    """One method's rows, by quantity; those of a series have the year in their name."""
    ensemble, points, series = None, fit.reference_points, fit.timeseries
    if resample is not None:
        ensemble = scam.bootstrap(
            fit, replicates=REPLICATES, resample=resample, seed=seed, progress=False
        )
        points, series = ensemble["bootstrap_reference_points"], ensemble["bootstrap_timeseries"]
    future = scam.projection(
        fit,
        ensemble=ensemble,
        years=operating_model.AFTER,
        scenarios={"constant": {"f": operating_model.FUTURE_F}},
        seed=seed,
    )
    series = pd.concat([series, future["projection_timeseries"]])
    series["quantity"] += " " + series["year"].astype(str)
    table = pd.concat([points, series]).set_index("quantity")[["estimate", "lower", "upper"]]
    return table.assign(failed=0 if ensemble is None else (~ensemble["runs"]["converged"]).sum())


def trials(stocks: int, priors: bool) -> Iterator[pd.DataFrame]:
    for number in range(stocks):
        with tempfile.TemporaryDirectory() as folder:
            truth = pd.Series(operating_model.write_stock(Path(folder), number, priors))
            fit = scam.fit(Path(folder) / "config.yaml")
            for method, resample in METHODS.items() if fit.converged else ():
                found = intervals(fit, resample, number).loc[list(truth.index)]
                yield found.assign(truth=truth, method=method, stock=number).reset_index()
        print(f"{number + 1} of {stocks} stocks", end="\r", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--priors", action="store_true", help="estimate M and steepness")
    parser.add_argument("--stocks", type=int, default=200)
    parser.add_argument("--rows", type=Path, help="save every interval here")
    options = parser.parse_args()
    rows = pd.concat(trials(options.stocks, options.priors), ignore_index=True)
    if options.rows:
        rows.to_csv(options.rows, index=False)
    # An interval that does not exist is a miss.
    rows["held"] = 100 * rows["truth"].between(rows["lower"], rows["upper"])
    print(f"\n{rows['stock'].nunique()} of {options.stocks} fits converged. Failed replicates:")
    print(rows.query("quantity == 'msy'").groupby("method")["failed"].sum().to_string())
    print(rows.pivot_table("held", "quantity", "method", sort=False).round(1).to_string())


if __name__ == "__main__":
    main()
