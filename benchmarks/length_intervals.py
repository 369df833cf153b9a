"""How well growth and the stock are recovered from lengths. Prints the table of docs/lengths.md.

    python benchmarks/length_intervals.py [--stocks 200]

The stocks are those of tests/length_stock.py, and each is fitted from the example's start values.
"""

import argparse
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import scam

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import length_stock

RHO = 0.6
CASES = {
    "lengths and ages": (0.0, {}),
    "lengths alone": (0.0, length_stock.WITHOUT_AGES),
    "correlated recruits": (RHO, length_stock.CORRELATED),
}


def trial(number: int, rho: float, changes: dict[str, object]) -> pd.DataFrame:
    stock = length_stock.simulate(number, rho)
    with tempfile.TemporaryDirectory() as folder:
        fit = scam.fit(scam.load(length_stock.write_stock(Path(folder), stock), changes))
    truth = {f"length_at_age.both sexes.{k}": value for k, value in length_stock.GROWTH.items()}
    truth |= {"fleets.trawl.selectivity.0.length_50": length_stock.SELECTIVITY["trawl"][0]}
    truth |= {"spawning_terminal": stock.spawning_output[-1], "f_terminal": stock.full_f[-1]}
    if rho:
        truth |= {"recruitment.year_correlation": rho, "recruitment.sigma": length_stock.SIGMA}
    tables = fit.parameters.set_index("parameter"), fit.reference_points.set_index("quantity")
    found = pd.concat(tables).loc[list(truth), ["estimate", "lower", "upper"]]
    return found.assign(truth=pd.Series(truth), converged=fit.converged).rename_axis("quantity")


def trials(stocks: int) -> Iterator[pd.DataFrame]:
    for case, settings in CASES.items():
        for number in range(stocks):
            yield trial(100 + number, *settings).assign(case=case).reset_index()
            print(f"{case}: {number + 1} of {stocks} stocks", end="\r", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stocks", type=int, default=200)
    rows = pd.concat(trials(parser.parse_args().stocks), ignore_index=True)
    # An interval that does not exist is a miss.
    rows["held, %"] = 100 * rows["truth"].between(rows["lower"], rows["upper"])
    rows["error, %"] = 100 * (rows["estimate"] / rows["truth"] - 1)
    how = {"converged": "mean", "estimate": "median", "error, %": "median", "held, %": "mean"}
    print("\n", rows.groupby(["case", "quantity"], sort=False).agg(how).round(3).to_string())


if __name__ == "__main__":
    main()
