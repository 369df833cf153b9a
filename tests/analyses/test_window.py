"""Projections and refits where deviations have a window, a correlation and a mean multiplier."""

import numpy as np
import pytest
from pytest import approx

import scam

pytestmark = pytest.mark.slow
SIGMA, RHO = 0.4, 0.6
VARIANCE = SIGMA**2 / (1 - RHO**2)
CHANGES = {
    "recruitment": {
        "curve": "mean",
        "steepness": None,
        "year_correlation": RHO,
        "random_effects": False,
        "sum_to_zero": True,
        "deviation_years": {"first": 2003, "all_but_last": 1},
        "mean_multiplier": "lognormal",
    },
    "initial.form": "on_curve",
    "reference_points.current_f_years": 3,
}


@pytest.fixture(scope="module")
def fit(toy):
    found = scam.fit(toy.with_changes(CHANGES))
    assert found.converged
    return found


def series(table, name):
    return table.query("quantity == @name").set_index("year")["estimate"]


def median_recruits(fit):
    return fit.parameters.set_index("parameter")["estimate"]["recruitment.unfished_recruits"]


def test_recruits_outside_the_window_are_the_lognormal_mean(fit):
    recruits = series(fit.timeseries, "recruits")
    mean = median_recruits(fit) * np.exp(VARIANCE / 2)
    assert recruits[[2001, 2002, 2020]].tolist() == approx([mean] * 3)
    assert np.exp(np.log(recruits.loc[2003:2019]).mean()) == approx(median_recruits(fit))


def test_status_is_of_the_recent_mean_and_says_so(fit):
    f = series(fit.timeseries, "full_f").loc[2018:]
    points = fit.reference_points.set_index("quantity")["estimate"]
    assert points["f_terminal"] == approx(f.prod() ** (1 / 3))
    assert "Fishing mortality in 2018-2020 is" in str(fit) and "F in 2018-2020" in str(fit)


def future_recruits(fit, **settings):
    scenarios = {"none": {"f": 0}}
    table = scam.projection(fit, scenarios=scenarios, **settings)["projection_timeseries"]
    return table.query("quantity == 'recruits' and year > 2020")


def test_the_last_deviation_fades_toward_the_mean(fit):
    last = np.log(series(fit.timeseries, "recruits")[2019] / median_recruits(fit))
    kept = RHO ** np.arange(2, 8)
    expected = median_recruits(fit) * np.exp(kept * last + VARIANCE * (1 - kept**2) / 2)
    assert future_recruits(fit, years=6, uncertainty="none")["estimate"].tolist() == approx(
        expected
    )


def test_random_futures_scatter_about_the_median_by_the_whole_variance(fit):
    far = future_recruits(fit, years=15, draws=4000).iloc[-1]
    assert far["estimate"] == approx(median_recruits(fit), rel=0.05)
    assert np.log(far["upper"] / far["lower"]) / 3.92 == approx(VARIANCE**0.5, rel=0.06)


def test_resampled_deviations_are_those_of_the_window(fit):
    settings = {"years": 1, "uncertainty": "none", "recruitment": "resampled_deviations"}
    expected = series(fit.timeseries, "recruits").loc[2003:2019].mean()
    assert future_recruits(fit, **settings)["estimate"].item() == approx(expected)
    with pytest.raises(scam.InputError, match="none of them has a deviation"):
        future_recruits(fit, **settings, recruitment_years={"last": 2002})


def test_a_peel_moves_the_window(fit):
    peel = scam.fit(fit.assessment.with_changes({"years.last": 2017}))
    deviations = series(peel.timeseries, "recruitment_deviation")
    assert deviations[2017] == 0 and deviations[2016] != 0
    assert deviations.sum() == approx(0, abs=1e-9)


def test_a_profile_of_a_penalised_sigma_passes_through_the_fit(fit):
    free = scam.fit(fit.assessment.with_changes({"recruitment.sigma": {"start": 0.4}}))
    sigma = free.parameters.set_index("parameter")["estimate"]["recruitment.sigma"]
    values = {"recruitment.sigma": [0.7 * sigma, sigma, 1.3 * sigma]}
    low, same, high = scam.profiles(free, values, progress=False)["runs"]["objective"].iloc[-3:]
    assert same == approx(free.objective, abs=1e-6) and min(low, high) > same + 0.3
