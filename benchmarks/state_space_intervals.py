"""How often a state-space fit's 95% intervals hold the truth. Prints a table of the manual.

    python benchmarks/state_space_intervals.py [--stocks 200] [--bootstraps 44] [--rows FILE.csv]

Each stock of tests/state_space_stock.py is fitted, or with --varying of tests/varying_stock.py. The
first ones are also bootstrapped, and their posteriors sampled.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import scam

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import state_space_stock
import varying_stock

REPLICATES = 100


def truth_of(stock: Any, simulator: Any) -> pd.Series:
    last = {
        "spawning_output": stock.spawning_output[-1],
        "mean_f": stock.f[-1].mean(),
        "recruits": stock.numbers[-1, 0],
    }
    return pd.Series(last | simulator.PARAMETERS)


def intervals(series: pd.DataFrame, parameters: pd.DataFrame) -> pd.DataFrame:
    """The rows of the last year and of the parameters, by quantity."""
    last = series[series["year"] == series["year"].max()].set_index("quantity")
    return pd.concat([last, parameters])[["estimate", "lower", "upper"]]


def bootstrapped(fit: scam.Fit, seed: int) -> pd.DataFrame:
    ensemble = scam.bootstrap(fit, replicates=REPLICATES, seed=seed, progress=False)
    drawn = ensemble.draws.groups["posterior"]["parameters"][1][0]
    ends = np.percentile(drawn, [50, 2.5, 97.5], axis=0).T
    parameters = pd.DataFrame(ends, fit.parameters["parameter"], ["estimate", "lower", "upper"])
    found = intervals(ensemble["bootstrap_timeseries"], parameters)
    return found.assign(failed=(~ensemble["runs"]["converged"]).sum())


def sampled(fit: scam.Fit, seed: int) -> pd.DataFrame:
    posterior = scam.mcmc(fit, chains=2, warmup=300, draws=500, seed=seed, progress=False)
    parameters = posterior["mcmc_parameters"].set_index("parameter")
    return intervals(posterior["mcmc_timeseries"], parameters)


def trials(simulator: Any, stocks: int, bootstraps: int) -> Iterator[pd.DataFrame]:
    for number in range(stocks):
        truth = truth_of(stock := simulator.simulate(number), simulator)
        with tempfile.TemporaryDirectory() as folder:
            fit = scam.fit(simulator.write_stock(Path(folder), files=simulator.tables(stock)))
        found = {"Hessian": intervals(fit.timeseries, fit.parameters.set_index("parameter"))}
        if fit.converged and number < bootstraps:
            found |= {"Hessian, same": found["Hessian"], "Bootstrap": bootstrapped(fit, number)}
            found["MCMC"] = sampled(fit, number)
        for method, rows in found.items() if fit.converged else ():
            rows = rows.loc[list(truth.index)].assign(truth=truth, method=method, stock=number)
            yield rows.reset_index(names="quantity")
        print(f"{number + 1} of {stocks} stocks", end="\r", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stocks", type=int, default=200)
    parser.add_argument("--bootstraps", type=int, default=44, help="how many of them to resample")
    parser.add_argument("--rows", type=Path, help="save every interval here")
    parser.add_argument("--varying", action="store_true", help="compositions and a covariate")
    options = parser.parse_args()
    simulator = varying_stock if options.varying else state_space_stock
    rows = pd.concat(trials(simulator, options.stocks, options.bootstraps), ignore_index=True)
    if options.rows:
        rows.to_csv(options.rows, index=False)
    # An interval that does not exist, as for a parameter on its bound, is a miss.
    rows["held"] = 100 * rows["truth"].between(rows["lower"], rows["upper"])
    print(f"\n{rows['stock'].nunique()} of {options.stocks} fits converged.")
    print(rows.pivot_table("held", "quantity", "method", sort=False).round(1).to_string())
    if options.bootstraps:
        failed = rows.query("quantity == 'mean_f'")["failed"].sum()
        widths = rows.assign(width=np.log(rows["upper"] / rows["lower"].where(rows["lower"] > 0)))
        widths = widths.pivot_table("width", ["quantity", "stock"], "method", sort=False)
        ratio = (widths["Bootstrap"] / widths["Hessian"]).groupby("quantity", sort=False).median()
        print(f"{failed:.0f} replicates failed. The bootstrap's width over the Hessian's, in logs:")
        print(ratio.round(2).to_string())


if __name__ == "__main__":
    main()
