"""Terminal estimates set against converged ones (Cadrin and Vaughan 1997)."""

from collections.abc import Iterator

import jax
import numpy as np
import pandas as pd

from scam.analysis import Analysis
from scam.cautions import minor
from scam.classical.inputs.catches import Catches
from scam.classical.inputs.reader import SectionReader
from scam.classical.kernels.separable import fit_separable
from scam.classical.methods.common import amount, call
from scam.classical.methods.population import Solution
from scam.classical.methods.separable_fits import management_quantities, past_threshold
from scam.config.classical.cohorts import SeparableVpa
from scam.core.catch import exploitation_rate
from scam.statistics import difference_statistics
from scam.wording import listed

Series = dict[str, np.ndarray]
_CASE = ["comparison", "case", "quantity"]
_ESTIMATES = ["terminal", "converged"]
_ON_LOG_SCALE = ("recruits", "spawning_biomass", "percent_msp")


def _refit(catch: jax.Array, m: jax.Array, f: jax.Array, reference: int, oldest: float) -> tuple:
    fits = jax.lax.map(lambda case: fit_separable(*case, reference, oldest), (catch, m, f))
    return fits.selectivity * f[:, None], fits.converged


def _terminal_f_at_age(
    options: SeparableVpa, catches: Catches, cases: list[tuple[int, np.ndarray]]
) -> np.ndarray:
    """F by true age with each year as the last, (cases, years, ages); NaN without a solution.

    A case is a window and each year's terminal F. Windows are padded to one length with zero
    catches, so that one executable fits them all.
    """
    count, true = len(catches.years), len(catches.true_ages)
    windows = np.repeat([window for window, _ in cases], count)
    terminal, last = np.concatenate([f for _, f in cases]), np.tile(np.arange(count), len(cases))
    wanted = (terminal > 0) & (last + 1 >= windows)
    back = np.arange(windows.max())[::-1]
    rows = (last[wanted, None] - back).clip(0)
    catch = catches.annual[rows, :true] * (back < windows[wanted, None])[..., None]
    fixed = options.reference_age - catches.ages[0], options.oldest_selectivity
    f, converged = call(_refit, catch, catches.m[rows, :true], terminal[wanted], *fixed)
    found = np.full((len(terminal), true), np.nan)
    found[wanted] = np.where(converged[:, None], f, np.nan)
    return found.reshape(len(cases), count, true)


def _status(final: pd.DataFrame, limits: dict[str, float]) -> pd.DataFrame:
    parts = []
    for name, limit in limits.items():
        rows = final[final["quantity"] == name]
        past = {f"{key}_past": past_threshold(name, rows[key], limit) for key in _ESTIMATES}
        parts.append(rows[["quantity", "year"]].assign(threshold=limit, **past))
    return pd.concat(parts, ignore_index=True)


def _differences(
    reader: SectionReader, rules: Series, solution: Solution, converged: Series
) -> pd.DataFrame:
    options: SeparableVpa = reader.options
    assert options.retrospective is not None and options.window is not None
    catches = solution.catches
    years, recruit = catches.years, catches.recruit_index
    windows = sorted(set(options.retrospective.windows))
    rule = options.terminal_f
    own_f = rules[rule] if isinstance(rule, str) else np.full(len(years), rule)
    cases = [(window, converged["full_f"]) for window in windows] + [(options.window, own_f)]
    f = _terminal_f_at_age(options, catches, cases)
    f = np.dstack([f, f[..., -1]]) if catches.plus else f
    caught = call(exploitation_rate, f[-1], catches.m)
    numbers = np.where(catches.annual > 0, catches.annual / caught, 0.0)
    numbers[np.isnan(f[-1]).all(axis=1)] = np.nan
    final = {"full_f": own_f, "recruit_f": f[-1, :, recruit]}
    final |= management_quantities(catches, numbers, f[-1])
    final["recruits"] = np.where(catches.annual[:, recruit] > 0, final["recruits"], np.nan)
    converged = converged | {"recruit_f": solution.f[:, recruit]}

    # Cases are compared over the same years, so each stage starts when its longest span allows.
    cohort_span = len(catches.true_ages) - int(options.reference_age - catches.ages[0])
    series = [("rule", name, "full_f", x, cohort_span) for name, x in rules.items()]
    series += [
        ("window", str(window), "recruit_f", x[:, recruit], windows[-1])
        for window, x in zip(windows, f, strict=False)
    ]
    span = max(options.window, cohort_span)
    series += [("assessment", str(rule), name, x, span) for name, x in final.items()]
    first = options.retrospective.first_year or years[0]
    parts = [
        pd.DataFrame(
            dict(zip(_CASE, case, strict=True))
            | {"year": years, "terminal": values, "converged": converged[case[2]]}
        )[(years >= max(first, years[needed - 1])) & (years < years[-1])]
        for *case, values, needed in series
    ]
    table = pd.concat(parts, ignore_index=True)
    table["difference"] = table["terminal"] - table["converged"]
    table["relative_difference"] = table["difference"] / table["converged"].replace(0, np.nan)
    return table


def _gaps(table: pd.DataFrame) -> Iterator[str]:
    rules = table[(table["comparison"] == "rule") & (table["terminal"] <= 0)]
    if cases := [f"{name} in {listed(rows['year'])}" for name, rows in rules.groupby("case")]:
        yield (
            "A rule gives a terminal F of 0 or less, and is scored on it, with these as the "
            f"last year: {'; '.join(cases)}."
        )
    gaps = table[table["difference"].isna()].groupby("comparison", sort=False)
    if cases := [f"{name} in {listed(np.unique(rows['year']))}" for name, rows in gaps]:
        yield (
            "The comparisons' statistics leave out terminal years in which some case has no "
            f"estimate: {'; '.join(cases)}."
        )


def compare(
    reader: SectionReader, rules: Series, solution: Solution, converged: Series, units: dict
) -> Analysis:
    """Compare the rules for terminal F, the windows at the converged F, and the whole method."""
    table = _differences(reader, rules, solution, converged)
    reader.warnings.extend(map(minor, _gaps(table)))
    alike = table.groupby(["comparison", "quantity", "year"])["difference"]
    table = table[alike.transform("count") == alike.transform("size")].reset_index(drop=True)
    if table.empty:
        raise reader.fault("retrospective", "no terminal year has an estimate; check the catches")
    table["unit"] = table["quantity"].map(units | {"recruit_f": "per year"})
    summary = pd.DataFrame(
        dict(zip([*_CASE, "unit"], case, strict=True))
        | difference_statistics(*rows[_ESTIMATES].values.T, on_log_scale=case[2] in _ON_LOG_SCALE)
        for case, rows in table.groupby([*_CASE, "unit"], sort=False)
    )
    tables = {"separable_vpa_retrospective": table, "separable_vpa_retrospective_summary": summary}
    lines = []
    for name, what in [("rule", "rule for terminal F is {}"), ("window", "window is {} years")]:
        if len(cases := summary[summary["comparison"] == name]):
            best = cases.loc[cases["rms"].idxmin()]
            lines.append(
                f"The most consistent {what.format(best['case'])}: an RMS difference in "
                f"{best['quantity']} of {best['rms']:.3f} over {best['years']} years."
            )
    brief = [
        (str(case.quantity), amount(case.smallest), amount(case.largest), str(case.unit))
        + (str(case.years), f"{case.t_test_p:.2g}".replace("nan", ""), str(case.years_tested))
        for case in summary[summary["quantity"].isin(_ON_LOG_SCALE)].itertuples()
    ]
    header = ("Terminal less converged", "Least", "Most", "Unit", "Years", "p of log bias", "Years")
    limits = reader.options.thresholds
    if limits and (given := limits.model_dump(exclude_none=True)):
        status = _status(table[table["comparison"] == "assessment"], given)
        tables["separable_vpa_status"] = status
        counts = [
            f"{name} in {true.sum()} of {len(rows)} years (terminal estimates missed "
            f"{(true & ~flagged).sum()} and raised {(flagged & ~true).sum()} false alarms)"
            for name, rows in status.groupby("quantity", sort=False)
            for flagged, true in [(rows["terminal_past"], rows["converged_past"])]
        ]
        if counts:
            lines.append(f"Converged values were past their thresholds: {'; '.join(counts)}.")
    return Analysis("separable_vpa", tables, tuple(lines), brief=[header, *brief] if brief else ())
