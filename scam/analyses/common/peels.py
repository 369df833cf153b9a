"""Peels of an assessment, and Mohn's rho."""

from collections.abc import Mapping

import pandas as pd

from scam.inputs.assessment import Assessment


def peel_changes(assessment: Assessment, peels: int, cut: str | None) -> dict[int, dict[str, int]]:
    """The changes that make each peel, by its last year."""
    config, stock = assessment.config, assessment.stock
    assert stock is not None
    ends = {"years.last": config.year_span.last}
    for each in stock.measured if cut != "years" else ():
        if each.declared.any():
            ends[f"{each.key}.last_year"] = int(stock.years[each.declared][-1])
    return {
        config.year_span.last - peel: {key: end - peel for key, end in ends.items()}
        for peel in range(1, peels + 1)
    }


def differences(base: pd.Series, peels: Mapping[int, pd.Series]) -> pd.DataFrame:
    """Each peel against the full fit. Series are by year, and peels by their last year.

    ``lag`` is the number of years before the peel's last.
    """
    rows = [
        (terminal, year, terminal - year, value, base[year])
        for terminal, series in peels.items()
        for year, value in series.items()
        if year <= terminal
    ]
    table = pd.DataFrame(rows, columns=["terminal_year", "year", "lag", "peel", "base"])
    difference = table["peel"] - table["base"]
    return table.assign(
        difference=difference, relative=difference / table["base"].where(table["base"] != 0)
    )


def mohns_rho(table: pd.DataFrame) -> float:
    """The mean over peels of the relative difference in each one's last year (Mohn 1999)."""
    return float(table["relative"][table["lag"] == 0].mean())
