"""The hindcast of a state-space fit."""

import numpy as np
import pytest
import state_space_stock as toy
from dense_state_space import Dense, log_observations, true_states

import scam
from scam.fitting.problem import build_problem
from scam.fitting.refits import states_ahead
from scam.report.sections.hindcast import section
from scam.report.view import view


@pytest.fixture(scope="module")
def found(state_space_fit):
    return scam.hindcast(state_space_fit, peels=3, progress=False)


@pytest.mark.slow
@pytest.mark.parametrize("year", [2019, 2020], ids=["with catch", "without"])
def test_a_forecast_is_the_mode_with_the_catch_of_its_year(state_space, found, year):
    dense = Dense(scam.fit(state_space.with_changes({"years.last": year - 1})))
    stock, row = toy.simulate(), year - 1991
    logs = log_observations(stock)
    logs[row, 5:] = logs[row + 1 :] = np.nan
    expected = dense.predicted(dense.laplace(logs, true_states(stock))[1])[row, 5:]
    rows = found.tables["hindcast_forecasts"].query("year == @year")
    np.testing.assert_allclose(rows["forecast"], expected, rtol=1e-4)
    np.testing.assert_allclose(rows["observed"], [*stock.survey[row], stock.eggs[row]])
    np.testing.assert_allclose(rows["naive"], [*stock.survey[row - 1], stock.eggs[row - 1]])


@pytest.mark.slow
def test_later_data_do_not_leak_and_each_age_has_its_own_last_value(found, tmp_path):
    stock = toy.simulate()
    stock.survey[-3:] *= 1.5
    stock.eggs[-3:] *= 0.7
    stock.observed_catch[-1] *= 1.4
    stock.survey[-2, 1] = np.nan
    fit = scam.fit(toy.write_stock(tmp_path, files=toy.tables(stock)))
    tables = scam.hindcast(fit, peels=3, progress=False).tables
    rows, usual = tables["hindcast_forecasts"], found.tables["hindcast_forecasts"]
    first, same = (each.query("year == 2018")["forecast"] for each in (rows, usual))
    np.testing.assert_allclose(first, same, rtol=1e-4)
    assert rows.query("year == 2020")["naive_year"].tolist() == [2019, 2018, *[2019] * 4]
    survey = rows.query("series == 'survey'")
    pooled = tables["hindcast"].set_index("series").loc["survey"]
    assert pooled["forecasts"] == 14
    errors = [np.abs(np.log(survey["observed"] / survey[by])).sum() for by in ("forecast", "naive")]
    assert pooled["mase"] == pytest.approx(errors[0] / errors[1])
    assert tables["hindcast_by_age"]["forecasts"].tolist() == [3, 2, 3, 3, 3]


@pytest.mark.parametrize(
    ("groups", "expected"),
    [
        (["year 2017", "year 2018"], [1, 0]),
        (["year 2016", "year 2018"], [0, 0]),
        (["year 2016", "years 2017-2018"], [0, 1]),
        (["year 2017", {"years": [2018], "fixed": 1.2}], [0, 1]),
    ],
    ids=["the last goes on", "none goes on", "known to the peel", "fixed"],
)
def test_the_year_takes_no_multiplier_that_the_peel_lacks(state_space, groups, expected):
    scaled = state_space.with_changes({"fleets.trawl.landings.multiplier": groups})
    full, peel = (build_problem(scaled.with_changes({"years.last": y})).model for y in (2020, 2017))
    data = states_ahead._known_to_peel(peel, full, peel.data.biology)
    assert data.measured.to_cells["catch multiplier"][27, :5].tolist() == [expected] * 5


@pytest.mark.slow
def test_a_year_without_a_mode_is_a_failed_peel(state_space_fit, monkeypatch):
    monkeypatch.setattr(states_ahead, "find_mode", lambda *arguments: None)
    found = scam.hindcast(state_space_fit, peels=1, progress=False)
    assert "peel 2019: its states have no mode" in found.warnings[0]
    assert found.tables["hindcast"]["mase"].isna().all()


@pytest.mark.slow
def test_the_page_has_a_panel_for_each_age(state_space_fit, found, tmp_path):
    scam.Results.of(state_space_fit, found).save(tmp_path / "results")
    results = scam.open_results(tmp_path / "results")
    sheets = {b.name: len(b.panels) for b in section(view(results)) if b.look == "figure"}
    assert sheets == {"hindcast": 1, "hindcast_by_age": 5}
    ax = scam.report.plot_hindcast(results, series="survey", age=3)
    drawn = {line.get_label(): line.get_ydata() for line in ax.lines}
    made = found.tables["hindcast_forecasts"].query("age == 3")
    np.testing.assert_allclose(drawn["Forecast"], made["forecast"])
    np.testing.assert_allclose(drawn["Observed"], toy.simulate().survey[-14:, 2])
    with pytest.raises(scam.InputError, match="no age 9 to draw; choose from 1, 2"):
        scam.report.plot_hindcast(results, series="survey", age=9)
    with pytest.raises(scam.InputError, match="eggs is not an index at age"):
        scam.report.plot_hindcast(results, series="eggs", age=1)
