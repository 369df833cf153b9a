"""What a projection says in words: its method, its outcome and its warnings."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from scam.advice.harvest import Harvest
from scam.analyses.projection.scenarios import is_defined
from scam.config.analyses.projection import Projection
from scam.config.schema import Config
from scam.fitting import basis
from scam.fitting.fit import Fit
from scam.wording import listed, percent, significant

_SOURCES = {"hessian": "the Hessian", "bootstrap": "the bootstrap", "mcmc": "the posterior"}
_SIGMA_MISMATCH = 1.5
_WIDEST_WALK = 50.0  # the ratio of the ends of the recruits' 95% interval
_AMOUNTS = ("landings", "spawning_output")


def _of_draws(share: float) -> str:
    return {0.0: "none", 1.0: "all"}.get(share) or percent(share)


def _recruitment(config: Config, settings: Projection, sigma: float) -> str:
    """Where future recruits come from, as words to follow "with recruitment"."""
    past, last = listed(basis.resampled_years(config, settings)), config.year_span.last
    kind, is_random = settings.recruitment, settings.is_random
    if kind == "resampled":
        return f"resampled from {past}" if is_random else f"at its mean of {past}"
    spread = f"sigma {significant(sigma, 2)}"
    if config.recruitment.curve == "random_walk":
        steps = spread if kind == "curve" else f"steps resampled from {past}, less their mean"
        return f"a random walk from {last} with {steps}" if is_random else f"as in {last}"
    curve = "the last period's level" if config.recruitment.periods else "the curve"
    curve = "the geometric mean" if config.recruitment.curve == "free" else curve
    if kind == "curve":
        return f"from {curve} with {spread}" if is_random else f"on {curve}"
    if is_random:
        return f"from {curve} with deviations resampled from {past}"
    if config.recruitment.periods:
        return f"at {curve}, times its mean ratio to each year's level in {past}"
    return f"at its mean ratio to the curve in {past}"


def method_line(
    fit: Fit, settings: Projection, years: np.ndarray, sigma: float, members: int
) -> str:
    """``members`` is the number of sets of parameters that there were to choose from."""
    how = _recruitment(fit.assessment.config, settings, sigma)
    if not settings.is_random:
        return f"One deterministic projection of {listed(years)}, with recruitment {how}."
    source = _SOURCES[settings.uncertainty]
    if members < settings.draws:
        source = f"only {members} draws of {source}, each used again,"
    return (
        f"{settings.draws} projections of {listed(years)}, with parameters from "
        f"{source} and recruitment {how}. Each draw fishes at, and is "
        "judged against, its own reference points. Figures are medians."
    )


def basis_line(fit: Fit) -> str:
    config = fit.assessment.config
    catch = (
        "Catch is the weight of all fish caught"
        if config.has_f_states
        else "Catch is landed weight"
    )
    if fixed := config.reference_points.fixed_fleets:
        catch += f", without {', '.join(fixed)}"
    if counted := basis.counted_ages(config):
        catch += f", at the fitted ages ({counted})"
    text = f"{catch}. The future has {basis.future_conditions(config)}."
    if config.reference_points.f_scale == "mean_f" and config.mean_f.weighting != "none":
        weighting, last = config.mean_f.weighting, config.year_span.last
        text += f" F weights the ages by their {weighting} in {last}."
    return " ".join([text, *basis.true_catch(config)])


def brief(fit: Fit, settings: Projection, decisions: Sequence[pd.DataFrame]) -> list[list[str]]:
    """Each scenario's first catch and last spawning output."""
    ends = [(rows.iloc[len(settings.interim_catch)], rows.iloc[-1]) for rows in decisions]
    first, last = (end["year"] for end in ends[0])
    catch, output = (f" ({unit})" * bool(unit) for unit in map(fit.units.get, _AMOUNTS))

    def below(risk: float) -> str:
        if np.isnan(risk):
            return "-"
        return _of_draws(risk) if settings.is_random else "yes" if risk else "no"

    header = ["Scenario", f"F {first}", f"Catch {first}{catch}", f"Spawning {last}{output}"]
    rows = []
    for start, end in ends:
        figures = map(significant, (start["f"], start["catch"], end["spawning_output"]))
        rows.append([end["scenario"], *figures, below(end["probability_spawning_below_limit"])])
    return [[*header, "Draws below limit" if settings.is_random else "Below limit"], *rows]


def _merged(cases: Mapping[str, str], ending: str) -> Iterator[str]:
    """One warning from what is true of each scenario, with those that are alike named together."""
    names: dict[str, list[str]] = {}
    for name, text in cases.items():
        names.setdefault(text, []).append(name)
    if names:
        each = "; ".join(f"{', '.join(alike)}: {text}" for text, alike in names.items())
        yield each + ending


def _shortfall(settings: Projection, rows: pd.DataFrame) -> str:
    worst = rows.loc[rows["probability_catch_short"].idxmax()]
    share = f"in {_of_draws(worst['probability_catch_short'])} of the draws "
    return (
        f"the catch cannot always be taken in {listed(rows['year'].to_numpy())}, and in "
        f"{worst['year']} it falls short {share * settings.is_random}"
        f"({significant(worst['requested_catch'])} requested, median "
        f"{significant(worst['catch'])} taken)"
    )


def scenario_warnings(
    settings: Projection, decisions: Sequence[pd.DataFrame], harvests: Mapping[str, Harvest]
) -> Iterator[str]:
    failed, upturned, short = {}, {}, {}
    for rows, (name, harvest) in zip(decisions, harvests.items(), strict=True):
        if count := is_defined(harvest).sum() - rows["draws"][0]:
            failed[name] = f"{count} of {settings.futures} draws are left out"
        if (share := (harvest.cutoff > harvest.trigger)[:, 0].mean()) > 0:
            upturned[name] = f"cutoff is above trigger in {_of_draws(share)} of the draws"
        if len(lacking := rows[rows["probability_catch_short"] > 0]):
            short[name] = _shortfall(settings, lacking)
    unsolved = ". Their numbers were not finite, or their catch could not be solved."
    yield from _merged(failed, unsolved)
    yield from _merged(upturned, ". F drops from full to 0 at the cutoff there; check the rule.")
    yield from _merged(short, f". The most that is spent on a catch is F = {settings.largest_f:g}.")


def point_warnings(
    points: Mapping[str, np.ndarray], harvests: Mapping[str, Harvest]
) -> Iterator[str]:
    """The reference points that do not exist, and all that follows from that."""
    count, facts, effects = len(points["f_limit"]), [], []
    for name in basis.JUDGING_POINTS:
        if absent := np.isnan(points[name]).sum():
            share = f" in {absent} of {count} draws" if absent < count else ""
            facts.append(f"{name} does not exist{share}")
    for name, harvest in harvests.items():
        if absent := count - is_defined(harvest).sum():
            effect = f"leaves out {absent} of {count} draws"
            effects.append(f"{name} {effect if absent < count else 'was not projected'}")
    sentences = [
        f"{', and '.join(facts)}; the probabilities of crossing a point are from the draws that "
        "have it." * bool(facts),
        f"For want of a reference point, the scenario {', and '.join(effects)}." * bool(effects),
    ]
    if facts or effects:
        yield " ".join(filter(None, sentences))


def walk_warnings(fit: Fit, settings: Projection, series: pd.DataFrame) -> Iterator[str]:
    """A random walk has nothing to hold it, so in time it goes where no stock has been."""
    if fit.assessment.config.recruitment.curve != "random_walk":
        return
    if settings.recruitment == "resampled":
        return
    past, ahead = (rows[rows["quantity"] == "recruits"] for rows in (fit.timeseries, series))
    low, high = past["estimate"].min(), past["estimate"].max()
    wide = ahead[ahead["upper"] > max(_WIDEST_WALK, high / low) * ahead["lower"]]
    if len(wide):
        worst = wide.loc[wide["year"].idxmax()]
        yield (
            f"Recruitment is a random walk, which spreads without limit. From {wide['year'].min()} "
            f"its 95% interval spans over {_WIDEST_WALK:g}-fold, and in {worst['year']} it is "
            f"{significant(worst['lower'])} to {significant(worst['upper'])}, where the assessed "
            f"years had {significant(low)} to {significant(high)}. The later intervals and risks "
            "follow it; set projection.recruitment to resampled."
        )


def recruitment_warnings(fit: Fit, settings: Projection, sigma: float) -> Iterator[str]:
    """A sigma chosen as a fitting penalty may say little about how recruitment varies."""
    if not settings.is_random or settings.recruitment != "curve":
        return
    if settings.recruitment_sigma is not None or fit.assessment.config.has_random_recruits:
        return
    spread = fit.timeseries["estimate"][fit.timeseries["quantity"] == "recruitment_deviation"].std()
    if sigma == 0:
        yield "The fit has no recruitment deviations, so nor has the future; set recruitment_sigma."
    elif not 1 / _SIGMA_MISMATCH < spread / sigma < _SIGMA_MISMATCH:
        yield (
            f"Future recruitment varies with the fit's sigma of {sigma:.2f}, but the fitted "
            f"deviations have a standard deviation of {spread:.2f}. The risks depend on it: see "
            "projection.recruitment_sigma, or use recruitment: resampled_deviations."
        )
