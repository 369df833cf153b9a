"""What each reported number rests on: its definition, and its years, ages, fleets and weights."""

from collections.abc import Iterator

import numpy as np

from scam.advice.settings import percent_labels
from scam.config.ages import AgeRange
from scam.config.analyses.projection import Projection
from scam.config.fitting import Window
from scam.config.schema import Config
from scam.errors import InputError
from scam.inputs.stock import Stock
from scam.wording import listed

JUDGING_POINTS = ("f_target", "f_limit", "spawning_target", "spawning_limit")
_ON_CORNER = 0.01  # as a share of the breakpoint


def _span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"


def _years(config: Config, window: Window) -> str:
    return _span(*window.resolve(config.year_span.first, config.year_span.last))


def _ages(config: Config, ages: AgeRange | None) -> str:
    """The ages that a range counts; empty if they are all of the model's."""
    model = config.age_span
    first, last = (ages.first, model.last if ages.plus else ages.last) if ages else (0, model.last)
    if first <= model.first and last >= model.last:
        return ""
    plus = "+" * (model.plus and last >= model.last)
    return f"age{'s' * (first < last)} {_span(first, last)}{plus}"


def f_measure(config: Config) -> str:
    """The F in which status is judged."""
    measure = "the largest at any age"
    if config.reference_points.f_scale == "mean_f":
        weighting = config.mean_f.weighting
        measure = f"the mean over {_ages(config, config.mean_f.ages) or 'all ages'}"
        measure += f", weighted by {weighting}" * (weighting != "none")
    if fixed := config.reference_points.fixed_fleets:
        measure += f", without {', '.join(fixed)}"
    return measure


def current_years(config: Config) -> str:
    """The year whose F is judged, or the years whose geometric mean F is."""
    return _years(config, Window(recent=config.reference_points.current_f_years))


def _percent_recruits(config: Config) -> str:
    """The recruits behind spawning output at a percentage of FPR."""
    points = config.reference_points
    if points.percent_recruits == "unfished":
        return "unfished recruits" + ", as a mean" * bool(config.recruitment.mean_multiplier)
    return f"{points.percent_recruits} recruits of {_years(config, points.percentile_years)}"


def counted_ages(config: Config) -> str:
    """The fleets whose landings leave some ages out, with the ages counted; or empty."""
    ages = {name: _ages(config, fleet.ages) for name, fleet in config.fleets.items()}
    return ", ".join(f"{name} at {counted}" for name, counted in ages.items() if counted)


def future_conditions(config: Config) -> str:
    """The biology and selectivity of the reference points and projections."""
    points = config.reference_points
    biology = _years(config, points.biology_years)
    selectivity = _years(config, points.selectivity_years)
    text = f"the biology of {biology} and the selectivity of {selectivity}"
    if biology == selectivity:
        text = f"the biology and selectivity of {biology}"
    if count := points.fleet_share_years:
        text += f", each fleet at its geometric mean F of {_years(config, Window(recent=count))}"
    own = [f"reference_points.{key}" for key in ("weight", "fecundity") if getattr(points, key)]
    return text + f", with {' and '.join(own)} in place of the fit's" * bool(own)


def _level_of_recruits(config: Config) -> str:
    """The recruitment of an equilibrium, where the fit has no one curve to give it; or empty."""
    if config.recruitment.curve == "random_walk":
        years = _years(config, config.reference_points.percentile_years)
        return f"the geometric mean of the recruits of {years}"
    if config.recruitment.curve == "free":
        return "the geometric mean of all recruits"
    return "the last period's level of recruits" * bool(config.recruitment.periods)


def resampled_years(config: Config, settings: Projection) -> np.ndarray:
    """The years that a projection resamples. The first may have no deviation."""
    span = config.year_span
    first, last = settings.recruitment_years.resolve(span.first, span.last)
    if config.has_free_first_recruits and settings.recruitment == "resampled_deviations":
        first = max(first, span.first + 1)
    if settings.recruitment == "resampled_deviations" and config.recruitment.deviation_years:
        start, end = config.deviation_span
        if (first := max(first, start)) > (last := min(last, end)):
            raise InputError(
                "projection.recruitment_years: none of them has a deviation to resample; choose "
                f"from {_span(start, end)}"
            )
    return np.arange(first, last + 1)


def _future_numbers(config: Config, settings: Projection) -> Iterator[str]:
    last, survival = config.year_span.last, config.survival
    if config.has_f_states and settings.is_random:
        yield (
            f"Each draw starts from its own numbers and F at age in {last}. In every "
            "year its survival is drawn with its own standard deviations, and its pattern of F at "
            "age moves by the fitted process and is rescaled to the scenario's F or catch."
        )
    elif config.has_f_states:
        yield "Survival has no process error, and the pattern of F at age stays as it is."
    elif survival:
        drawn = "is drawn in every year" if settings.is_random else "has no new process error"
        yield f"Survival {drawn}."
    of_survival = bool(survival and survival.year_correlation)
    of_recruits = config.recruitment.year_correlation or (
        survival and survival.with_recruits and of_survival
    )
    remembering = {
        "recruitment": of_recruits and settings.recruitment == "curve",
        "survival": of_survival,
    }
    if names := [name for name, remembers in remembering.items() if remembers]:
        last = config.deviation_span[1]
        yield f"The deviations of {' and '.join(names)} carry on from those of {last}, and fade."


def future_processes(config: Config, settings: Projection) -> list[str]:
    """Sentences on what varies in a projection besides recruitment, if the model has any such."""
    found = list(_future_numbers(config, settings))
    if config.has_random_mortality:
        found.append(
            "Natural mortality follows its own process, so it can differ from that of the "
            "reference points."
        )
    for name, covariate in config.covariates.items():
        if covariate.recruitment or covariate.natural_mortality:
            how = (
                f"takes the values given from {config.year_span.last + 1}, even where observed"
                if name in settings.covariates
                else "carries on by its process, after any years that are observed"
            )
            found.append(f"The covariate {name} {how}.")
    return found


def true_catch(config: Config) -> list[str]:
    """A sentence on how the model's catch differs from that reported, if it does."""
    every = set(range(config.year_span.first, config.year_span.last + 1))
    groups = (group for each in config.fleets.values() for group in each.catch.multiplier or [])
    if not (years := every & {year for group in groups for year in group.years or every}):
        return []
    return [
        "Estimated and projected catches and MSY are of the true catch, which is that reported "
        f"times its multiplier in {listed(sorted(years))}."
    ]


def conditions(config: Config, stock: Stock) -> list[str]:
    """Sentences on the basis of F, the reference points and the catches."""
    points = config.reference_points
    historical = ", but the spawning target each year's own" * (points.spawning_target is None)
    used = future_conditions(config) + historical
    found = [f"F is {f_measure(config)}. Reference points use {used}."]
    if stock.measured and not stock.measured[0].used[-1]:
        found.append(f"No catch is fitted in {stock.years[-1]}, so its F follows from its process.")
    found += true_catch(config)
    if points.current_f_years > 1:
        found.append(f"The F that is judged is the geometric mean of {current_years(config)}.")
    if config.recruitment.mean_multiplier is not None:
        found.append("MSY and projections take mean recruitment, and not the curve's median.")
    if names := [name for name, fleet in config.fleets.items() if fleet.dead_discards]:
        found.append(f"The dead discards of {', '.join(names)} count in F, but not in yield.")
    varying = {
        "natural mortality": config.has_random_mortality,
        "the covariates' effects on recruitment": any(
            c.recruitment for c in config.covariates.values()
        ),
    }
    if names := [name for name, varies in varying.items() if varies]:
        years = _years(config, points.biology_years)
        found.append(f"They take {' and '.join(names)} as estimated in {years}.")
    if level := _level_of_recruits(config):
        found.append(f"For MSY and the unfished stock, the stock-recruit curve is flat at {level}.")
    if counted := counted_ages(config):
        every_age = points.yield_ages == "all"
        found.append(
            f"Landings and projected catch count only the fitted ages ({counted}); MSY and yield "
            f"per recruit count {'every age' if every_age else 'the same'}."
        )
    if points.fixed_fleets:
        found.append(
            f"MSY and projected catch leave out {', '.join(points.fixed_fleets)}, whose F is held "
            "fixed; the series of landings and F include every fleet."
        )
    return found


def _named_point(name: str) -> str:
    """A point that the YAML can name, as assessors write it."""
    subject, _, level = name.partition("_")
    percent = level.removesuffix("_percent").replace("_", ".")
    rate = {"msy": "F at MSY", "max": "Fmax", "0_1": "F0.1"}.get(level, f"F{percent}%")
    return rate if subject == "f" else f"its value at {rate.removeprefix('F at ')}"


def _percentile(config: Config, percent: float) -> str:
    years = _years(config, config.reference_points.percentile_years)
    return f"F at percentile {percent:g} of annual FPR in {years}"


def short_definitions(config: Config) -> dict[str, str]:
    """The targets and limits, each in a few words."""
    points = config.reference_points
    history = _years(config, points.percentile_years)
    names = {key: getattr(points, key) for key in JUDGING_POINTS[:3]}
    found = {
        "f_target": f"the {_percentile(config, points.target_percentile)}",
        "f_limit": f"the {_percentile(config, points.limit_percentile)}",
        "spawning_target": "median output per recruit",
        **{key: _named_point(name) for key, name in names.items() if name},
        "spawning_limit": f"{points.spawning_limit_fraction:g} times that",
    }
    if points.spawning_target is None:
        found["spawning_target"] += f" with the median recruits of {history}"
    elif points.spawning_target != "spawning_msy":
        found["spawning_target"] += f" with the {_percent_recruits(config)}"
    return found


def _recruitment_notes(config: Config) -> dict[str, str]:
    """The definitions that depend on the form of recruitment."""
    recruitment, points, span = config.recruitment, config.reference_points, config.year_span
    # The years whose biology gives the stock-recruit curve its unfished output per recruit.
    ends = {"first_year": span.first, "last_year": span.last}
    years = ends.get(recruitment.unfished_biology, _years(config, points.biology_years))
    biology = f"with the fit's biology of {years}"
    found = {"unfished_spawning": f"the stock-recruit curve's, {biology}"}
    if level := _level_of_recruits(config):
        found |= {
            "unfished_spawning": f"at {level}, {biology}",
            "spawning_msy": f"output per recruit at f_msy times {level}",
            "recruits_msy": level,
        }
    if recruitment.curve == "hockey_stick":
        found["f_msy"] = (
            "the lower of f_max and the F that holds spawning output at recruitment.breakpoint, "
            "above which the stock collapses"
        )
    elif recruitment.curve in ("mean", "random_walk", "free") or recruitment.steepness.fixed == 1:
        found["f_msy"] = "equals f_max, as recruitment does not depend on spawning output"
    return found


def notes(config: Config) -> dict[str, str]:
    """The definitions in reference_points.csv."""
    points, last = config.reference_points, config.year_span.last
    history = _years(config, points.percentile_years)
    found = {
        "f_target": points.f_target or _percentile(config, points.target_percentile),
        "f_limit": points.f_limit or _percentile(config, points.limit_percentile),
        "f_terminal": f"{points.f_scale} in {current_years(config)}"
        + ", as a geometric mean" * (points.current_f_years > 1)
        + ", directed fleets" * bool(points.fixed_fleets),
        "spawning_target": points.spawning_target
        or f"median output per recruit times median recruits, of {history}",
        "spawning_limit": f"{points.spawning_limit_fraction:g} times spawning_target",
        "spawning_terminal": f"spawning_output in {last}",
        **_recruitment_notes(config),
    }
    for name in filter(points.is_placeholder, JUDGING_POINTS):
        found[name] += "; a placeholder"
    at_percent = f"output per recruit at that FPR times {_percent_recruits(config)}"
    found |= {f"spawning_{label}": at_percent for label in percent_labels(config)}
    landings = ["landings" + " of the directed fleets" * bool(points.fixed_fleets)]
    if counted := counted_ages(config):
        landings.append(
            f"at every age, though the data count {counted}"
            if points.yield_ages == "all"
            else f"at the fitted ages ({counted})"
        )
    landings += ["by reference_points.weight"] * (points.weight is not None)
    return found | {"msy": ", ".join(landings)}


def hockey_stick_fault(
    breakpoint_: float, parents: np.ndarray, first_year: int, *, is_free: bool = True
) -> str:
    """Why a hockey stick may not converge, given each year's ``parents``; empty if it should."""
    gaps = parents / breakpoint_ - 1
    if np.abs(gaps).min() < _ON_CORNER:
        return (
            f"The spawning output behind the recruits of {first_year + np.abs(gaps).argmin()} is "
            "on the hockey stick's corner, where the objective has no gradient. Fix "
            "recruitment.breakpoint at a value away from any year's, or choose a smooth curve."
        )
    if is_free and (gaps.min() > 0 or gaps.max() < 0):
        return (
            f"Every year's spawning output is {'above' if gaps[0] > 0 else 'below'} "
            "recruitment.breakpoint, so the data cannot place it. Fix it, or choose another curve."
        )
    return ""
