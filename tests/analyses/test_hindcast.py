import awkward_stock
import numpy as np
import pandas as pd
import pytest
import stocks
from scipy.optimize import brentq, fsolve

import scam
from scam.analyses.hindcast import skill
from scam.fitting.problem import build_problem
from scam.fitting.refits.year_ahead import year_ahead


def hindcast_of(folder, files, peels=3, changes=None):
    fit = scam.fit(scam.load(stocks.write_stock(folder, files=files), changes))
    return scam.hindcast(fit, peels=peels, progress=False)


def parameter(fit, name):
    return fit.parameters.set_index("parameter")["estimate"][name]


def toy_forecast(peel, landings=None):
    """The survey in the year after a fit's last, by hand; without landings F stays as it was."""
    last, estimate = len(peel.assessment.stock.years) - 1, peel.outputs["estimate"]
    fishing, spawners = (
        estimate["fishing_mortality"][last],
        estimate["series"]["spawning_output"][last],
    )
    alive = estimate["numbers"][last] * np.exp(-fishing - 0.3)
    r0 = parameter(peel, "recruitment.unfished_recruits")
    phi0 = stocks.per_recruit(np.full(6, 0.3)) @ (stocks.MATURITY * stocks.WEIGHT) * np.exp(-0.075)
    recruits = 3 * r0 * spawners / (0.25 * r0 * phi0 + 2.75 * spawners)
    numbers = np.array([recruits, *alive[:4], alive[4] + alive[5]])

    def excess(scale):
        z = scale * fishing + 0.3
        return numbers * scale * fishing / z * (1 - np.exp(-z)) @ stocks.WEIGHT - landings

    scale = 1 if landings is None else brentq(excess, 0, 10) if landings else 0
    selectivity = peel.tables["selectivity"].query("series == 'survey'")["estimate"].to_numpy()
    seen = numbers * np.exp(-0.5 * (scale * fishing + 0.3)) @ selectivity
    return parameter(peel, "indices.survey.catchability") * seen


def test_mase_by_hand():
    found = skill(pd.DataFrame({"error": [0.01, -0.05], "naive_error": [-0.02, 0.06]}))
    assert (found["mase"], found["mase_adjusted"]) == pytest.approx((0.75, 0.3))


def test_each_forecast_is_the_peel_carried_on_by_hand(toy, toy_fit):
    found, stock = scam.hindcast(toy_fit, peels=3, progress=False), stocks.simulate()
    expected = [
        toy_forecast(scam.fit(toy.with_changes({"years.last": 2000 + at})), stock.landings[at])
        for at in (17, 18, 19)
    ]
    table = found["hindcast_forecasts"]
    assert list(table["year"]) == [2018, 2019, 2020]
    np.testing.assert_allclose(table["forecast"], expected, rtol=1e-6)
    errors, naive = np.log(stock.survey[17:] / expected), np.diff(np.log(stock.survey[16:]))
    mase = np.abs(errors).mean() / np.abs(naive).mean()
    assert found["hindcast"]["mase"].item() == pytest.approx(mase, rel=1e-5)
    assert list(found["runs"]["terminal_year"]) == [2019, 2018, 2017]


def test_a_forecast_sees_neither_the_index_nor_the_ages_of_its_year(tmp_path, toy_fit):
    stock = stocks.simulate()
    stock.survey[-1] *= 2
    stock.trawl_ages[-1], stock.survey_ages[-1] = stock.trawl_ages[5], stock.survey_ages[5]
    changed = hindcast_of(tmp_path, stocks.tables(stock), 1)["hindcast_forecasts"]
    usual = scam.hindcast(toy_fit, peels=1, progress=False)["hindcast_forecasts"]
    assert changed["error"][0] - usual["error"][0] == pytest.approx(np.log(2), abs=1e-6)


@pytest.mark.parametrize("landings", [None, 0.0])
def test_missing_landings_keep_f_and_zero_landings_stop_it(tmp_path, toy, landings):
    files = stocks.tables(stocks.simulate())
    files["trawl_ages.csv"].pop()
    files["landings.csv"][-1:] = [] if landings is None else [[2020, 0]]
    found = hindcast_of(tmp_path, files, 1)["hindcast_forecasts"]["forecast"].item()
    peel = scam.fit(toy.with_changes({"years.last": 2019}))
    assert found == pytest.approx(toy_forecast(peel, landings), rel=1e-6)


def test_gaps_are_warned_of_and_bridged_by_the_last_observation(tmp_path):
    files = stocks.tables(stocks.simulate())
    del files["survey.csv"][-2]
    found = hindcast_of(tmp_path, files)
    assert found["hindcast_forecasts"][["year", "naive_year"]].to_numpy().tolist() == [
        [2018, 2017],
        [2020, 2018],
    ]
    assert "no observation to forecast in 2019" in found.warnings[0]
    del files["survey.csv"][-2:]
    found = hindcast_of(tmp_path, files)
    assert found.estimates["estimate"].isna().all() and "no MASE" in found.warnings[0]


def test_landings_beyond_the_peels_stock_are_warned_of(tmp_path):
    stock = stocks.simulate()
    stock.landings[-1] *= 50
    changes = {"fleets.trawl.landings.cv": 2.0}
    found = hindcast_of(tmp_path, stocks.tables(stock), 1, changes)
    assert "cannot supply the landings of 2020" in found.warnings[0]


def test_two_fleets_new_weights_and_bias_correction(tmp_path):
    fit = awkward_stock.fit_awkward(tmp_path)
    peel = scam.fit(fit.assessment.with_changes({"years.last": 2017}))
    landed, killed, bycatch = awkward_stock.mortality(peel)
    numbers, weight = awkward_stock.last_numbers(peel), awkward_stock.WEIGHTS[17]
    spawners = awkward_stock.series(peel, "spawning_output")[2016]
    numbers[0] = awkward_stock.recruits_from(peel, spawners, 2016) * np.exp(-(0.4**2) / 2)

    def total(scales):
        return scales @ np.array([killed, bycatch]) + stocks.M

    def excess(scales):
        mean = numbers * (1 - np.exp(-total(scales))) / total(scales) * weight
        catches = scales * (np.array([landed, bycatch]) @ mean)
        return catches - stocks.simulate().landings[17] * np.array([1, 0.05])

    seen = numbers * np.exp(-0.5 * total(fsolve(excess, [1, 1]))) @ [0, 0.7, 0.9, 1, 1, 1]
    median = parameter(peel, "indices.survey.catchability") * seen / np.sqrt(1 + 0.15**2)
    found = scam.hindcast(fit, peels=1, progress=False)["hindcast_forecasts"]
    assert found["forecast"].item() == pytest.approx(median, rel=1e-6)


def test_a_block_that_starts_in_the_forecast_year_is_not_used(published_fit):
    # The fleet's second block starts in 1976, and the index is moved to mid-year to feel its F.
    changes = {"years.last": 1976, "indices.juveniles.timing": 0.5}
    assessment = published_fit.assessment.with_changes(changes)
    found = []
    for start in (1.2, 2.8):
        held = {
            "fleets.reduction.selectivity.1": {
                "from": 1976,
                "form": "logistic",
                "age_50": start,
                "slope": 3,
            }
        }
        full = assessment.with_changes(held)
        peel = scam.fit(full.with_changes({"years.last": 1975}))
        totals, taken = year_ahead(
            peel.problem, peel.optimum.search.vector, build_problem(full).model
        )
        found.append(totals[1, len(peel.assessment.stock.years), 0])
        assert taken
    assert found[0] == pytest.approx(found[1], rel=1e-7)


def test_too_many_peels_are_refused(toy_path):
    with pytest.raises(scam.InputError, match="hindcast.peels"):
        scam.load(toy_path, {"hindcast.peels": 19})
