"""A fleet's ``ages`` mean the same in its data, the series, the reference points and a quota."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import optimize
from stocks import MATURITY, WEIGHT, M, per_recruit

import scam

COUNTED = np.array([0, 0, 1, 1, 1, 1])


@pytest.fixture(scope="module")
def stock():
    """Exact data, whose landings count ages 3-6+ and run a year past the assessment."""
    return scam.load(Path(__file__).parents[1] / "fixtures" / "fleet_ages" / "config.yaml")


@pytest.fixture(scope="module", params=["fitted", "all"])
def fit(stock, request):
    return scam.fit(stock.with_changes({"reference_points.yield_ages": request.param}))


def test_the_series_of_landings_is_what_was_fitted(fit):
    landings = fit.timeseries.query("quantity == 'landings'")["estimate"].to_numpy()
    fitted = fit.tables["observations"].query("kind == 'landings'")
    assert landings == approx(fitted["predicted"].to_numpy(), rel=1e-12)
    assert landings[-1] == approx(286.3, rel=1e-3)


def test_a_quota_is_in_the_fitted_ages(fit):
    # The simulation landed 275.438 t in 2020 with an F of 0.2997.
    found = scam.projection(fit)
    assert found["projection"]["f"].item() == approx(0.2997, rel=2e-3)
    assert "fitted ages (trawl at ages 3-6+)" in " ".join(found.lines)


def test_msy_counts_the_ages_that_it_says(fit):
    every_age = fit.assessment.config.reference_points.yield_ages == "all"
    selectivity = fit.tables["selectivity"].query("kind == 'fleet'")["estimate"].to_numpy()
    r0 = fit.parameters.set_index("parameter")["estimate"]["recruitment.unfished_recruits"]
    unfished = per_recruit(np.full(6, M)) @ (MATURITY * WEIGHT)

    def lost_yield(f):
        fishing = f * selectivity / selectivity.max()
        alive, z = per_recruit(fishing + M), fishing + M
        recruits = r0 * (3 - 0.25 * unfished / (alive @ (MATURITY * WEIGHT))) / 2.75
        caught = alive * fishing / z * (1 - np.exp(-z)) * WEIGHT
        return -recruits * (caught.sum() if every_age else caught @ COUNTED)

    best = optimize.minimize_scalar(lost_yield, bounds=(0.01, 2), options={"xatol": 1e-9})
    points = fit.reference_points.set_index("quantity")
    assert points["estimate"][["f_msy", "msy"]].tolist() == approx([best.x, -best.fun], rel=1e-5)
    assert ("every age" in points["note"]["msy"]) == every_age
    assert "trawl at ages 3-6+" in points["note"]["msy"] and "trawl at ages 3-6+" in repr(fit)


def test_each_output_names_its_years_and_measures(toy):
    changes = {
        "reference_points": {
            "biology_years": {"recent": 3},
            "selectivity_years": {"first": 2010, "last": 2030},
            "percentile_years": {"first": 2005},
            "f_scale": "mean_f",
        },
        "mean_f.ages": {"first": 3, "last": 5},
        "recruitment.unfished_biology": "first_year",
    }
    from scam.fitting import basis

    config = toy.with_changes(changes).config
    assert basis.conditions(config, toy.stock) == [
        "F is the mean over ages 3-5. Reference points use the biology of 2018-2020 and the "
        "selectivity of 2010-2020, but the spawning target each year's own."
    ]
    notes = basis.notes(config)
    assert notes["spawning_40_percent"].endswith("median recruits of 2005-2020")
    assert notes["unfished_spawning"].endswith("biology of 2001")
