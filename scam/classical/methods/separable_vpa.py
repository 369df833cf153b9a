"""The ``separable_vpa`` section."""

import numpy as np
import pandas as pd

from scam.analysis import Analysis, estimates_table
from scam.classical.inputs.catches import Catches
from scam.classical.inputs.reader import SectionReader
from scam.classical.kernels.separable import Separable, fit_separable
from scam.classical.methods.common import amount, call, long_table, row
from scam.classical.methods.rule_retrospective import compare
from scam.classical.methods.separable_fits import (
    following_vpa,
    management_quantities,
    past_threshold,
    terminal_f_by_rule,
)
from scam.classical.methods.vpa import at_age_table
from scam.config.classical.cohorts import SeparableVpa
from scam.wording import listed


def _terminal_f(reader: SectionReader, catches: Catches, rules: dict[str, np.ndarray]) -> float:
    rule = reader.options.terminal_f
    if not isinstance(rule, str):
        return float(rule)
    if (f := rules[rule][-1]) > 0:
        return float(f)
    whose = catches.cohort(len(catches.years) - 1, len(catches.true_ages) - 1)
    if rule == "log_catch_ratio":
        born = catches.years[-1] - reader.options.reference_age - 1
        whose = f"the {born} and older year classes"
    outcome = f"gives F = {f:.3g}, as catches fall slowly or rise"
    outcome = "has too few catches" if np.isnan(f) else outcome
    raise reader.fault(
        "terminal_f", f"{rule} on {whose} {outcome}; choose another rule, or give a number"
    )


def _fit(reader: SectionReader, catches: Catches, terminal_f: float, reference: int) -> Separable:
    options: SeparableVpa = reader.options
    window = (slice(-(options.window or len(catches.years)), None), slice(len(catches.true_ages)))
    catch, m = catches.annual[window], catches.m[window]
    fit = call(fit_separable, catch, m, terminal_f, reference, options.oldest_selectivity)
    if (unseen := np.isnan(fit.selectivity)).any():
        raise reader.fault(
            "",
            f"no catch ratio in the window bears on ages {listed(catches.true_ages[unseen])}; "
            "narrow `ages`, or lengthen the window",
        )
    if not fit.converged:
        raise reader.fault("", _failure(catches, fit, terminal_f))
    if not fit.used.all():
        what = f"{(~fit.used).sum()} of the window's {fit.used.size} catch ratios"
        reader.unused.add(what, "they hold a catch of 0")
    return fit


def _failure(catches: Catches, fit: Separable, terminal_f: float) -> str:
    """Why there is no separable fit, and the remedy."""
    years, ages = catches.years[-len(fit.full_f) :], catches.true_ages
    if not fit.used[-1].any():
        return (
            f"no catch ratio ties {years[-1]} to the year before, so the terminal F bears on "
            "nothing; end `years` in a year with catch"
        )
    if not fit.used[:, -1].any():
        return f"no catch ratio reaches age {ages[-1]}, whose selectivity is fixed; lower `ages`"
    unbounded = (np.outer(fit.full_f, fit.selectivity) > 20).any(axis=1)
    why = "the catch ratios do not determine every F; try a longer window or fewer ages"
    if (idle := fit.full_f < 1e-6).any():
        why = f"F runs to 0 in {listed(years[idle])}; try a higher F, a lower M or another window"
    elif unbounded.any():
        why = f"F runs off in {listed(years[unbounded])}; check those catches, or change the window"
    elif (unfished := fit.selectivity < 1e-9).any():
        why = f"F runs to 0 at ages {listed(ages[unfished])}; narrow `ages`"
    return (
        f"the catches of {listed(years)} have no separable solution at a terminal F of "
        f"{terminal_f:.3g}: {why}"
    )


def _fit_tables(catches: Catches, fit: Separable) -> dict[str, pd.DataFrame]:
    years, ages = catches.years[-len(fit.full_f) :], catches.true_ages
    ratios = {"observed": fit.observed, "fitted": fit.fitted, "residual": fit.observed - fit.fitted}
    residuals = long_table({"year": years[:-1], "age": ages[:-1]}, **ratios)
    return {
        "separable_vpa_selectivity": pd.DataFrame({"age": ages, "selectivity": fit.selectivity}),
        "separable_vpa_residuals": residuals[fit.used.ravel()].reset_index(drop=True),
    }


def _state(name: str, value: float, limit: float, unit: str) -> str:
    if np.isnan(value):
        return f"{name} is not known"
    side = "past" if past_threshold(name, value, limit) else "within"
    return f"{name} is {amount(value, unit)}, {side} its threshold of {amount(limit)}"


def analyse(reader: SectionReader, catches: Catches) -> Analysis:
    options: SeparableVpa = reader.options
    reference = int(options.reference_age - catches.ages[0])
    rules = terminal_f_by_rule(catches, reference)
    terminal_f = _terminal_f(reader, catches, rules)
    fit = _fit(reader, catches, terminal_f, reference)
    solution = following_vpa(reader, catches, np.multiply(terminal_f, fit.selectivity), reference)

    full_ages = np.isin(catches.ages, catches.true_ages[reference:])
    numbers, f = solution.counted(solution.numbers), solution.counted(solution.f)
    converged = {"full_f": solution.weighted_f(full_ages)}
    converged |= management_quantities(catches, numbers, f)
    converged["recruits"] = solution.numbers[:, catches.recruit_index]
    units = {
        "full_f": "per year",
        "recruits": options.unit,
        "spawning_biomass": catches.spawning.biomass_unit if catches.spawning else "",
        "percent_msp": "%",
    }
    separable_f = np.append(np.full(len(catches.years) - len(fit.full_f), np.nan), fit.full_f)
    by_year = pd.DataFrame({"year": catches.years, "separable_f": separable_f, **converged})
    tables = {
        "separable_vpa": at_age_table(solution, options.unit),
        "separable_vpa_by_year": by_year.assign(
            unit=options.unit, spawning_unit=units["spawning_biomass"]
        ),
        **_fit_tables(catches, fit),
    }
    year = str(catches.years[-1])
    rows = [row("terminal_f", f[-1], unit="per year", case=rule) for rule, f in rules.items()]
    rows += [row(name, x[-1], unit=units[name], case=year) for name, x in converged.items()]
    spread = np.sqrt(np.mean(tables["separable_vpa_residuals"]["residual"] ** 2))
    rule = options.terminal_f
    source = rule.replace("_", " ") if isinstance(rule, str) else "given"
    if rule in ("catch_curve", "chapman_robson"):
        cohort = catches.annual[reference - len(catches.true_ages) :, reference:].diagonal()
        count = (cohort > 0).sum() if rule == "catch_curve" else len(cohort)
        source += f", on {count} ages"
    lines = [
        f"Separable VPA of {listed(catches.years[-len(fit.full_f) :])} at a terminal F of "
        f"{amount(terminal_f)} per year ({source}); the RMS residual of its {fit.used.sum()} log "
        f"catch ratios is {spread:.3f}."
    ]
    limits = options.thresholds.model_dump(exclude_none=True) if options.thresholds else {}
    if states := [_state(name, converged[name][-1], x, units[name]) for name, x in limits.items()]:
        lines.append(f"In {year}, {'; '.join(states)}.")
    comparison = Analysis("separable_vpa")
    if options.retrospective is not None:
        comparison = compare(reader, rules, solution, converged, units)
    tables |= comparison.tables
    lines += comparison.lines
    lines.append(
        f"The VPA that follows has ages {catches.age_label} in "
        f"{listed(catches.years)}, and recruits at age {catches.ages[catches.recruit_index]}. Its "
        f"full_f is the mean of ages {listed(catches.ages[full_ages])}, weighted by numbers."
    )
    known = [each for each in rows if np.isfinite(each["estimate"])]
    tables["estimates"] = estimates_table("separable_vpa", known)
    return Analysis("separable_vpa", tables, tuple(lines), brief=comparison.brief)
