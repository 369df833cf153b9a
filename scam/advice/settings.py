"""The ``reference_points`` and ``mean_f`` sections: what is compiled, and what is data."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scam.config.fitting import Window, percent_label
from scam.config.schema import Config
from scam.inputs.stock import Stock
from scam.model.structure import Values


@dataclass(frozen=True)
class Choices:
    """What shapes the computation.

    The F points are numbered: 0 and 1 for the percentile target and limit, then one for each
    percentage of FPR, then F0.1, Fmax and F at MSY. Spawning points are numbered: 0 for the
    historical median, one for each percentage, then that at MSY.
    """

    mean_f_weighting: str
    f_scale: str
    f_target: int
    f_limit: int
    spawning_target: int
    own_weight: bool
    own_fecundity: bool
    percent_recruits: str


class Settings(NamedTuple):
    terminal: Values  # (Y,) 1 in the last year assessed
    percentile_years: Values  # (Y,) true or false
    biology_years: Values  # (Y,) weights that sum to 1
    selectivity_years: Values  # (Y,) likewise
    percentiles: Values  # (2,) target and limit
    fpr_ratios: Values  # (points,)
    limit_fraction: Values  # ()
    directed: Values  # (K,) 0 for fleets whose F stays fixed
    all_ages: Values  # () 1 if yield counts the ages that the landings data leave out
    weight: Values  # (Y, A) or empty
    fecundity: Values  # (Y, A) or empty
    mean_f_ages: Values  # (A,) 1 or 0
    largest_f: Values  # ()
    share_years: Values  # (Y,) weights of the F that sets the fleets' shares; or empty
    current_years: Values  # (Y,) likewise for the F that is judged; empty for the last year's


def percent_labels(config: Config) -> list[str]:
    return [percent_label(percent) for percent in config.reference_points.fpr_percent]


def advice_settings(config: Config, stock: Stock) -> tuple[Choices, Settings]:
    points, labels = config.reference_points, percent_labels(config)
    years = stock.years[0] + np.arange(stock.horizon)

    def within(window: Window) -> np.ndarray:
        first, last = window.resolve(stock.years[0], stock.years[-1])
        return (years >= first) & (years <= last)

    def recent(count: int | None) -> np.ndarray:
        if not count:
            return np.zeros(0)
        chosen = within(Window(recent=count))
        return chosen / chosen.sum()

    def given(key: str) -> np.ndarray:
        values = stock.at_age.get(f"reference_points.{key}")
        return np.zeros(0) if values is None else stock.padded(values)

    rates = ["target", "limit", *(f"f_{label}" for label in labels), "f_0_1", "f_max", "f_msy"]
    outputs = [None, *(f"spawning_{label}" for label in labels), "spawning_msy"]
    choices = Choices(
        config.mean_f.weighting,
        points.f_scale,
        rates.index(points.f_target or "target"),
        rates.index(points.f_limit or "limit"),
        outputs.index(points.spawning_target),
        points.weight is not None,
        points.fecundity is not None,
        points.percent_recruits,
    )
    biology, selectivity = within(points.biology_years), within(points.selectivity_years)
    return choices, Settings(
        (years == stock.years[-1]).astype(float),
        within(points.percentile_years),
        biology / biology.sum(),
        selectivity / selectivity.sum(),
        np.array([points.target_percentile, points.limit_percentile], float),
        np.array(points.fpr_percent, float) / 100,
        np.float64(points.spawning_limit_fraction),
        np.array([name not in points.fixed_fleets for name in config.fleets], float),
        np.float64(points.yield_ages == "all"),
        given("weight"),
        given("fecundity"),
        (config.mean_f.ages.counts(stock.ages) if config.mean_f.ages else stock.ages >= 0) * 1.0,
        np.float64(points.largest_f),
        recent(points.fleet_share_years),
        recent(points.current_f_years if points.current_f_years > 1 else None),
    )
