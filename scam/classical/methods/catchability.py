"""The ``catchability`` section."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from scam.analysis import Analysis, estimates_table
from scam.classical.inputs.reader import SectionReader, within
from scam.classical.kernels import effort as kernels
from scam.classical.methods.common import amount, call, row
from scam.classical.methods.friedman import friedman
from scam.classical.methods.vpa import solved_for
from scam.config.classical.cohorts import Catchability
from scam.wording import listed, some


def _from_vpa(reader: SectionReader, effort: pd.DataFrame) -> pd.DataFrame:
    vpa = solved_for(reader)
    cells, table = vpa["vpa"], vpa["vpa_by_period" if "period" in effort else "vpa"]
    held, table = np.unique(table["age"]), table[within(reader.options.ages, table["age"])]
    if table.empty:
        raise reader.fault("ages", f"the VPA has ages {listed(held)}; choose among them")
    ages, plus = np.unique(table["age"]), cells.loc[cells["plus_group"], "age"]
    reader.basis.append(
        f"Catch and numbers are the VPA's, at ages {listed(ages)}{'+' * (ages[-1] in list(plus))}."
    )
    keys = [key for key in ("year", "period") if key in effort]
    known = pd.MultiIndex.from_frame(effort[keys]).isin(pd.MultiIndex.from_frame(table[keys]))
    if not known.all():
        what = f"{(~known).sum()} efforts in {listed(np.unique(effort['year'][~known]))}"
        reader.unused.add(what, "the VPA has no numbers for them", matters=True)
    columns = ["year", "period", "age", "catch", "numbers", "survivors", "natural_mortality"]
    table = table.filter(columns).merge(effort, how="left")
    if (idle := (table["effort"] == 0) & (table["catch"] > 0)).any():
        places = table[idle].filter(["year", "period"]).drop_duplicates().astype(str)
        named = some([" period ".join(place) for place in places.to_numpy()])
        raise reader.fault(
            "data", f"effort is 0 but there is catch in {named}; correct or blank it"
        )
    return table


def _refuse_overcatch(reader: SectionReader, years: pd.Series) -> None:
    if named := listed(np.unique(years)):
        raise reader.fault("data", f"the catch exceeds the numbers in {named}; check their units")


def _by_year(reader: SectionReader, table: pd.DataFrame) -> pd.DataFrame:
    options: Catchability = reader.options
    m = options.natural_mortality or table["natural_mortality"]
    numbers = table["numbers"] * np.exp(-m * options.season_start)
    years = table.assign(numbers=numbers, deaths=numbers * m).groupby("year")
    totals = years[["catch", "numbers", "deaths"]].sum().assign(effort=years["effort"].first())
    # A year that lacks an age would understate the stock.
    whole = years["numbers"].count() == (table["age"].nunique() if "age" in table else 1)
    usable = whole & (totals["effort"] > 0) & (totals["catch"] > 0)
    if not usable.any():
        raise reader.fault(
            "data", "no year has catch, effort and numbers at every age; check `ages`"
        )
    if not usable.all():
        reader.warnings.append(
            f"There is no q for {listed(usable.index[~usable])}, for want of catch, effort or "
            "numbers."
        )
    totals = totals[usable].reset_index()
    catch, effort, alive = (totals[name].to_numpy() for name in ("catch", "effort", "numbers"))
    mean_m = totals.pop("deaths").to_numpy() / alive
    q = call(kernels.annual_catchability, catch, effort, alive, mean_m)
    _refuse_overcatch(reader, totals["year"][~q.found])
    totals = totals.assign(exploitation_rate=catch / alive, f=q.value * effort, q=q.value)
    year = totals["year"][0] if options.reference_year is None else options.reference_year
    if not (reference := totals["year"] == year).any():
        raise reader.fault("reference_year", f"has no q; choose from {listed(totals['year'])}")
    return totals.assign(effective_effort=totals["f"] / q.value[reference][0], abundance=alive)


def _by_period(reader: SectionReader, table: pd.DataFrame) -> pd.DataFrame:
    keys = [key for key in ("age", "year", "period") if key in table]
    if "survivors" not in table:
        later = table[keys].assign(period=table["period"] - 1, survivors=table["numbers"])
        table = table.merge(later, how="left")
    caught = table["catch"] > 0
    unknown, uncounted = table["effort"].isna(), (table["numbers"] + table["survivors"]).isna()
    for lost, why, matters in [
        (~caught & (table["effort"] > 0), "effort but no catch, and so no log of q", False),
        (caught & unknown, "catch but no effort, and so no q", True),
        (caught & ~unknown & uncounted, "no numbers before or after", False),
    ]:
        if lost.any():
            years = listed(np.unique(table["year"][lost]))
            what = f"{lost.sum()} of the periods' catches in {years}"
            reader.unused.add(what, why, matters=matters)
    table = table[caught & ~unknown & ~uncounted].sort_values(keys, ignore_index=True)
    if table.empty:
        raise reader.fault("data", "no period has catch, effort, and numbers before and after it")
    _refuse_overcatch(reader, table["year"][table["catch"] > table["numbers"]])
    columns = (table[name].to_numpy() for name in ("catch", "effort", "numbers", "survivors"))
    q = kernels.period_catchability(*columns)
    table = table.assign(q=np.asarray(q), abundance=table["catch"] / table["effort"] / q)
    # One q for the first year scales each age's effort, as the reference year does by year.
    groups = table["age"] if "age" in table else np.zeros(len(table))
    opening = table["q"].where(table["year"] == table["year"].groupby(groups).transform("min"))
    return table.assign(
        effective_effort=table["effort"] * q / opening.groupby(groups).transform("mean")
    )


def _power_law(
    reader: SectionReader, table: pd.DataFrame, members: np.ndarray
) -> dict[str, Any] | None:
    """ln q = ln a - b ln N, on those of the rows ``members`` that are in the season fitted."""
    used = members & within(reader.options.fit_periods, table.get("period", 0))
    if used.sum() < 3 or table["abundance"][used].nunique() < 2:
        return None
    line = call(kernels.fit_power, table["abundance"].to_numpy(), table["q"].to_numpy(), used * 1.0)
    values = [line.intercept, line.intercept_se, -line.slope, line.slope_se]
    values.append(np.sign(line.slope) * np.sqrt(line.r_squared.clip(0)))
    names = ["log_a", "log_a_se", "b", "b_se", "correlation"]
    return dict(zip(names, map(float, values), strict=True)) | {"points": int(used.sum())}


def _tests(
    reader: SectionReader, rows: pd.DataFrame, label: dict[str, Any], lacking: dict[str, list[str]]
) -> tuple[list, list]:
    """Friedman's tests at one age. ``lacking`` gathers the ages that have none, by the reason."""
    options: Catchability = reader.options
    results, pairs = [], []
    for quantity in ("q", "residual") if rows["residual"].notna().any() else ("q",):
        wide = rows.pivot(index="period", columns="year", values=quantity)
        if (sparse := wide.count() < options.least_periods).any():
            what = f"{listed(wide.columns[sparse])} in Friedman's test at {_case(label)}"
            reader.unused.add(what, "fewer periods than least_periods")
        wide = wide.loc[:, ~sparse]
        if (found := friedman(wide, options.alpha)) is not None:
            results.append(label | {"quantity": quantity} | found[0])
            pairs.append(found[1].assign(**label, quantity=quantity))
            continue
        why = "the values are the same in every year"
        if wide.shape[1] < 3:
            why = "it needs three years" + "; lower least_periods" * bool(len(sparse) >= 3)
        elif len(wide.dropna()) < 2:
            why = (
                "it needs three years with two periods in common; raise least_periods to leave "
                "out the sparse years"
            )
        lacking[f"There is no Friedman's test at {{}}, as {why}."].append(_case(label))
    return results, pairs


def _case(label: dict[str, Any]) -> str:
    return f"age {label['age']}" if label else "all ages"


def analyse(reader: SectionReader, columns: dict[str, np.ndarray]) -> Analysis:
    options: Catchability = reader.options
    table = pd.DataFrame(columns)
    table = _from_vpa(reader, table) if options.abundance == "vpa" else table
    by_period = "period" in table
    table = (_by_period if by_period else _by_year)(reader, table)
    table = table.assign(fitted_q=np.nan, residual=np.nan, effort_unit=options.effort_unit)
    unit = f"per {options.effort_unit}" if options.effort_unit else ""
    line = (
        f"q runs from {amount(table['q'].min())} to {amount(table['q'].max(), unit)}, over "
        f"{len(table)} values in {table['year'].nunique()} years."
    )
    brief = [["", "b in q = a N^-b", "Values"]]
    brief[0] += ["Friedman's p on q", "on residuals", "Years x periods"] * by_period
    lacking: dict[str, list[str]] = defaultdict(list)
    rows, laws = [], []
    tests: list[dict[str, Any]] = []
    pairs: list[pd.DataFrame] = []
    for label in [{"age": age} for age in np.unique(table["age"])] if "age" in table else [{}]:
        case = _case(label)
        members = (table["age"] == label["age"]).to_numpy() if label else np.full(len(table), True)
        if (law := _power_law(reader, table, members)) is None:
            text = "q = a N^-b is not fitted at {}: it needs three values of q, and N must vary."
            lacking[text].append(case)
            brief.append([case, "", ""])
        else:
            fitted = np.exp(law["log_a"] - law["b"] * np.log(table["abundance"][members]))
            table.loc[members, "fitted_q"] = fitted
            table["residual"] = table["q"] - table["fitted_q"]
            laws.append(label | law)
            rows += [row(key, law[key], law[f"{key}_se"], case=case) for key in ("log_a", "b")]
            brief.append([case, amount(law["b"], se=law["b_se"]), str(law["points"])])
        if by_period:
            results, compared = _tests(reader, table[members], label, lacking)
            tests += results
            pairs += compared
            stated = {test["quantity"]: f"{test['p_value']:.2g}" for test in results}
            size = [f"{test['years']} x {test['periods']}" for test in results] or [""]
            brief[-1] += [stated.get("q", ""), stated.get("residual", ""), size[0]]
    for text, cases in lacking.items():
        reader.warnings.append(text.format(", ".join(dict.fromkeys(cases))))
    tables = {"catchability": table, "estimates": estimates_table("catchability", rows)}
    if laws:
        tables["catchability_abundance"] = pd.DataFrame(laws)
    if tests:
        tables["catchability_friedman"] = pd.DataFrame(tests)
        tables["catchability_comparisons"] = pd.concat(pairs, ignore_index=True)
    return Analysis("catchability", tables, (line,), brief=brief)
