"""Retrospective peels: how the estimates change as the last years of data are removed."""

from typing import Unpack

import pandas as pd

from scam.analyses.common.options import settings_for
from scam.analyses.common.peels import differences, mohns_rho, peel_changes
from scam.analyses.common.runs import new_warnings, run_timeseries, runs_table
from scam.analysis import Analysis, estimates_table
from scam.fitting.fit import Fit
from scam.fitting.records import RUN_SERIES, Execution
from scam.statistics import difference_statistics
from scam.wording import listed

_RATES = ("full_f", "mean_f")
_LAGS = 10
# The rule of thumb of Hurtado-Ferro et al. (2015) for short-lived stocks, the wider of their two.
_USUAL_RHO = (-0.22, 0.30)


def _peels_counted(table: pd.DataFrame) -> str:
    """The peels in Mohn's rho, which has no term for a year in which the base fit's value is 0."""
    years = sorted(table["year"][(table["lag"] == 0) & table["relative"].notna()])
    return f"{len(years)} peel{'s' * (len(years) != 1)}" + f", ending {listed(years)}" * bool(years)


def pattern_warnings(spawning_rho: float) -> tuple[str, ...]:
    """A warning if Mohn's rho of spawning output is large for a stock of any lifespan."""
    low, high = _USUAL_RHO
    if not (spawning_rho < low or spawning_rho > high):
        return ()
    return (
        f"Mohn's rho of spawning output is {spawning_rho:+.3f}, outside the usual {low:+.2f} to "
        f"{high:+.2f}. Estimates were revised {'down' if spawning_rho > 0 else 'up'} as years were "
        "added, so the last year's may be revised that way too.",
    )


def retrospective(
    fit: Fit, *, peels: int | None = None, cut: str | None = None, **execution: Unpack[Execution]
) -> Analysis:
    """Refit with ``years.last`` one year earlier each time.

    Args:
        fit: the base fit, which must have converged. Its YAML gives the defaults.
        peels: how many times.
        cut: ``"each_series"`` also ends each series a year before its own end each time. It is the
            default for a model with F states, and ``"years"`` is for any other.
        **execution: ``workers`` or ``scheduler``, ``checkpoints`` and ``progress``.

    Tables: ``runs``, ``run_timeseries``, ``estimates`` (Mohn's rho), ``retrospective`` (every
    difference) and ``retrospective_summary`` (Cadrin and Vaughan's measures, by lag).

    >>> scam.retrospective(fit, peels=2, progress=False)["runs"]["terminal_year"].tolist()
    [2019, 2018]
    """
    settings = settings_for(fit, "retrospective", peels=peels, cut=cut)
    years = peel_changes(fit.assessment, settings.peels, settings.cut)
    variants = {f"peel {year}": changes for year, changes in years.items()}
    done = dict(zip(years, fit.refit("retrospective", variants, execution), strict=True))
    good = {year: refit for year, refit in done.items() if refit.converged}
    base = fit.as_run()
    compared = {}
    for name in RUN_SERIES:
        peeled = {year: refit.series(name) for year, refit in good.items()}
        compared[name] = differences(base.series(name), peeled)
    summary = [
        {"quantity": name, "lag": lag, "mean_relative": rows["relative"].mean()}
        | difference_statistics(
            rows["peel"].to_numpy(), rows["base"].to_numpy(), on_log_scale=name not in _RATES
        )
        for name, table in compared.items()
        for lag, rows in table[table["lag"] <= _LAGS].groupby("lag")
    ]
    rho = {name: mohns_rho(table) for name, table in compared.items() if good}
    cases = {name: _peels_counted(compared[name]) for name in rho}
    rows = [
        {"quantity": f"mohns_rho_{name}", "estimate": value, "case": cases[name]}
        for name, value in rho.items()
    ]
    refits = list(done.values())
    tables = {"runs": runs_table(refits), "estimates": estimates_table("retrospective", rows)}
    warnings = new_warnings(fit, refits)
    lines, f_scale = [], fit.assessment.config.reference_points.f_scale
    if good:
        tables["run_timeseries"] = run_timeseries(refits)
        every = pd.concat(compared, names=["quantity"]).reset_index(0)
        tables["retrospective"] = every.reset_index(drop=True)
        tables["retrospective_summary"] = pd.DataFrame(summary)
        case = cases["spawning_output"]
        of_f = f" (over {cases[f_scale]})" * (cases[f_scale] != case)
        lines.append(
            f"Mohn's rho over {case}: {f_scale} {rho[f_scale]:+.3f}{of_f}, spawning output "
            f"{rho['spawning_output']:+.3f}, recruits {rho['recruits']:+.3f}."
        )
        warnings += pattern_warnings(rho["spawning_output"])
    seen = set(base.details["notes"])
    for year, refit in done.items():
        notes = refit.details["notes"]
        lines += [f"From the peel to {year} back: {note}" for note in notes if note not in seen]
        seen.update(notes)
    return Analysis("retrospective", tables, tuple(lines), warnings)
