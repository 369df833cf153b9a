import subprocess
import sys

import awkward_stock
import numpy as np
import pytest
import stocks
from scipy import stats

import scam


def points(fit):
    return fit.reference_points.set_index("quantity")["estimate"]


def futures(analysis, name):
    """(draws, scenarios, years), or (draws,) for a reference point."""
    return analysis.draws.groups["posterior"][name][1][0]


def deterministic(fit, scenario, **options):
    found = scam.projection(fit, uncertainty="none", scenarios={"only": scenario}, **options)
    return found["projection_timeseries"].pivot(index="year", columns="quantity", values="estimate")


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    return awkward_stock.fit_awkward(tmp_path_factory.mktemp("awkward"))


@pytest.fixture(scope="module")
def usual(toy_fit):
    return scam.projection(toy_fit, draws=2000)


def test_a_long_projection_reaches_the_per_recruit_equilibrium(toy_fit):
    last = deterministic(toy_fit, {"f": "f_msy"}, years=200).iloc[-1]
    reference = points(toy_fit)[["f_msy", "msy", "spawning_msy", "recruits_msy"]]
    assert list(last[["f", "catch", "spawning_output", "recruits"]]) == pytest.approx(
        list(reference), rel=1e-9
    )
    last = deterministic(toy_fit, {"f": "f_40_percent"}, years=200).iloc[-1]
    unfished = stocks.per_recruit(np.full(6, 0.3)) @ (stocks.MATURITY * stocks.WEIGHT)
    per_recruit = last["spawning_output"] / last["recruits"]
    assert per_recruit == pytest.approx(0.4 * unfished * np.exp(-0.25 * 0.3), rel=1e-9)


def test_every_convention_of_the_fit_carries_into_the_future(awkward):
    landed, killed, bycatch = awkward_stock.mortality(awkward)
    last, weights = awkward_stock.LAST, awkward_stock.WEIGHTS
    numbers = awkward_stock.last_numbers(awkward)
    spawners = awkward_stock.series(awkward, "spawning_output").to_dict()
    rates, expected = [0.1, 0.5, 0.3, 0.3, 0.3], []
    for year, f in enumerate(rates, last + 1):
        scale = f / killed[1:4].mean()
        z = scale * killed + bycatch + stocks.M
        numbers[0] = awkward_stock.recruits_from(awkward, spawners[year - 2], min(year - 2, last))
        fecundity = stocks.MATURITY * weights[min(year - 2, last) - 2001]
        spawners[year] = numbers * np.exp(-0.25 * z) @ fecundity
        catch = numbers * scale * landed / z * (1 - np.exp(-z)) @ weights[last - 2001]
        biomass = numbers @ weights[last - 2001]
        expected.append([catch, spawners[year], numbers[0], biomass, (z - stocks.M).max()])
        numbers = np.append(0.0, (numbers * np.exp(-z))[:-1])
    found = deterministic(awkward, {"f": rates[:3]})[:5]
    assert list(found.index) == list(range(2019, 2024))
    columns = ["catch", "spawning_output", "recruits", "biomass", "full_f"]
    np.testing.assert_allclose(found[columns], expected, rtol=1e-10)
    catches = [row[0] for row in expected]
    solved = deterministic(awkward, {"catch": catches[2:]}, interim_catch=catches[:2])
    np.testing.assert_allclose(solved["f"][:5], rates, rtol=1e-8)


def test_the_published_model_goes_on_with_its_last_fecundity(published_fit):
    inputs, estimate = published_fit.assessment.stock.at_age, published_fit.outputs["estimate"]
    z = estimate["fishing_mortality"][40] + inputs["biology.natural_mortality"][40]
    alive = estimate["numbers"][40] * np.exp(-z)
    mature = np.array([*alive[1:5], alive[5] + alive[6]])
    eggs = 0.5 * mature @ inputs["biology.fecundity"][40, 2:] / 1000
    assert deterministic(published_fit, {"f": 1})["spawning_output"][2005] == pytest.approx(eggs)


def test_bias_correction_makes_the_curve_the_mean_and_not_the_median(awkward, toy_fit):
    options = {"draws": 500, "scenarios": {"a": {"f": 0.2}}, "years": 10}
    for fit, centre in [(awkward, -(0.4**2) / 2), (toy_fit, 0.0)]:
        noisy = scam.projection(fit, **options)
        on_curve = scam.projection(fit, recruitment_sigma=0, **options)
        logs = np.log(futures(noisy, "recruits") / futures(on_curve, "recruits"))[:, 0, 0]
        assert stats.kstest(logs, stats.norm(centre, 0.4).cdf).pvalue > 0.01


def test_resampling_draws_from_the_years_chosen(awkward):
    recruitment = awkward.tables["recruitment"].set_index("year")
    recent, scenario = recruitment.loc[2016:], {"f": 0.2}
    window = {"recruitment_years": {"recent": 3}}
    found = deterministic(awkward, scenario, recruitment="resampled", **window)
    np.testing.assert_allclose(found["recruits"], recent["recruits"].mean())
    found = deterministic(awkward, scenario, recruitment="resampled_deviations", **window)
    ratio = found["recruits"][2019] / deterministic(awkward, scenario)["recruits"][2019]
    assert ratio == pytest.approx((recent["recruits"] / recent["expected"]).mean())
    drawn = futures(
        scam.projection(awkward, recruitment="resampled", draws=50, **window), "recruits"
    )
    assert max(len(np.unique(draw)) for draw in drawn) == 3


def test_the_rule_goes_by_the_year_before(toy_fit):
    now = points(toy_fit)["spawning_terminal"]
    rule = {"f": 0.4, "trigger": 2 * now, "cutoff": now / 2}
    found = deterministic(toy_fit, {"rule": rule, "multiplier": 0.5})
    before = np.append(now, found["spawning_output"][:-1])
    np.testing.assert_allclose(found["f"], np.interp(before, [now / 2, 2 * now], [0, 0.2]))
    assert found["f"][2021] == pytest.approx(0.2 / 3)


def test_hessian_draws_have_the_delta_methods_spread(toy_fit, usual):
    error = toy_fit.reference_points.set_index("quantity")["se"]["f_terminal"]
    assert futures(usual, "f")[:, 1, 0].std() == pytest.approx(error, rel=0.07)


def test_each_draw_is_judged_against_its_own_points(toy_fit, usual):
    table = usual["projection"].set_index(["scenario", "year"])
    assert (table.loc["f_limit", "probability_f_above_limit"] == 0).all()
    assert (table.loc["f_limit", "probability_f_above_target"] == 1).all()
    assert futures(usual, "f_limit").std() > 0
    risky = scam.projection(toy_fit, scenarios={"a": {"f": 0.8}}, draws=200)
    below = futures(risky, "spawning_output")[:, 0] < futures(risky, "spawning_limit")[:, None]
    last = risky["projection"].iloc[-1]
    assert 0 < last["probability_spawning_below_limit"] == below[:, -1].mean()
    assert last["probability_spawning_ever_below_limit"] == below.any(axis=1).mean()


def test_p_star_has_the_risk_that_it_was_asked_for(toy_fit):
    options = {"p_star": {"probability": 0.1, "implementation_cv": 0.2}, "draws": 2000}
    found = scam.projection(toy_fit, scenarios={"a": {"f": "f_p_star"}}, **options)
    assert found["projection"]["probability_f_above_limit"].mean() == pytest.approx(0.1, abs=0.01)
    ratio, se = toy_fit.reference_points.set_index("quantity").loc["f_over_limit"][
        ["estimate", "se"]
    ]
    closed = np.exp(-1.28155 * np.sqrt((se / ratio) ** 2 + np.log(1.04))) / ratio
    estimates = found.estimates.set_index("quantity")["estimate"]
    assert estimates["f_p_star_over_terminal"] == pytest.approx(closed, rel=0.03)


def test_the_p_star_catch_overfishes_in_that_share_of_draws(toy_fit, usual):
    catch = usual.estimates.set_index("quantity")["estimate"]["catch_p_star"]
    found = scam.projection(toy_fit, scenarios={"a": {"catch": catch}}, draws=2000)
    assert found["projection"]["probability_f_above_limit"][0] == pytest.approx(0.25, abs=0.001)


def test_a_catch_that_cannot_be_taken_is_reported(toy_fit):
    most = scam.projection(toy_fit, scenarios={"a": {"f": 5}}, draws=200)["projection"]["catch"][0]
    twice = 2 * awkward_stock.series(toy_fit, "biomass")[2020]
    scenarios = {"half": {"catch": most}, "twice": {"catch": twice}}
    found = scam.projection(toy_fit, scenarios=scenarios, draws=200)
    first = found["projection"].query("year == 2021")
    assert list(first["probability_catch_short"]) == [0.5, 1.0]
    assert list(first["requested_catch"]) == [most, twice]
    assert first["catch"].iloc[1] == pytest.approx(most)
    assert futures(found, "f").max() == 5 and futures(found, "biomass").min() > 0
    assert [text.count("cannot always be taken") for text in found.warnings][0] == 2


def test_a_point_that_does_not_exist_gives_no_number(toy):
    fit = scam.fit(toy.with_changes({"reference_points.largest_f": 0.01}))
    found = scam.projection(fit, draws=20)
    table = found["projection"].set_index("scenario")
    assert table.loc["f_limit", "catch"].isna().all() and (table.loc["f_limit", "draws"] == 0).all()
    assert table.loc["f_terminal", "catch"].notna().all()
    assert table["probability_f_above_limit"].isna().all()
    assert found.estimates["estimate"].isna().all()
    assert "f_limit was not projected" in " ".join(found.warnings)


@pytest.mark.parametrize("key", ["biology.natural_mortality", "biology.natural_mortality_scale"])
def test_redrawn_inputs_carry_into_the_future(toy_fit, key):
    redraw = {key: {"uniform": [0.2, 0.4] if key.endswith("y") else [0.7, 1.3]}}
    ensemble = scam.bootstrap(toy_fit, replicates=3, redraw=redraw, progress=False)
    found = scam.projection(
        toy_fit,
        ensemble=ensemble,
        years=200,
        draws=6,
        recruitment_sigma=0,
        scenarios={"none": {"f": 0}},
    )
    drawn = ensemble.draws.groups["sample_stats"][f"redrawn {key}"][1][0]
    expected = [
        stocks.per_recruit(np.full(6, m)) @ stocks.WEIGHT
        for m in np.repeat(drawn if key.endswith("y") else 0.3 * drawn, 2)
    ]
    per_recruit = futures(found, "biomass") / futures(found, "recruits")
    np.testing.assert_allclose(per_recruit[:, 0, -1], expected, rtol=1e-9)
    np.testing.assert_allclose(futures(found, "f_limit")[::2], futures(ensemble, "f_limit"))


def test_an_ensemble_is_run_if_needed_and_refused_if_of_another_fit(toy, toy_fit):
    other = scam.fit(
        toy.with_changes({"biology.natural_mortality": 0.4, "bootstrap.replicates": 2})
    )
    found = scam.projection(other, uncertainty="bootstrap", draws=10)
    assert len(np.unique(futures(found, "f_limit"))) == 2
    with pytest.raises(scam.InputError, match="not made from this fit"):
        scam.projection(toy_fit, ensemble=scam.bootstrap(other, progress=False))


def test_the_section_runs_from_one_key_and_is_saved(toy, tmp_path):
    assessment = toy.with_changes({"projection.years": 10, "residuals": {}})
    results = scam.run(assessment, tmp_path / "out", report=False)
    opened = scam.open_results(tmp_path / "out")
    assert len(opened["projection"]) == 50 and len(opened["residuals"]) == 4
    np.testing.assert_allclose(opened["projection"]["catch"], results["projection"]["catch"])
    assert opened.draws["projection"].coordinates["scenario"][0] == "no_fishing"
    again = scam.projection(scam.fit(assessment))
    assert again["projection"].equals(results["projection"])


def test_scenarios_given_in_python_replace_the_files(toy):
    fit = scam.fit(toy.with_changes({"projection.scenarios": {"old": {"f": 0.1}}}))
    found = scam.projection(fit, scenarios={"TAC 1.5 kt": {"catch": 1.5}}, uncertainty="none")
    assert set(found["projection"]["scenario"]) == {"TAC 1.5 kt"}


@pytest.mark.parametrize(
    ("section", "message"),
    [
        ({"years": 2030}, "projection.years.*number of years ahead"),
        ({"scenarios": {"a": {"f": "f_tagret"}}}, "scenarios.a.f.*f_target"),
        ({"scenarios": {"a": {"rule": {"trigger": "f_msy"}}}}, "rule.trigger"),
        ({"scenarios": {"a": {"f": 0.1, "catch": 2}}}, "exactly one"),
        ({"scenarios": {"a": {"catch": -2}}}, "scenarios.a.catch"),
        ({"scenarios": {"a": {"catch": [1, 2, 3]}}, "years": 2}, "3 values for 2 years"),
        ({"scenarios": {"a": {"f": "f_p_star"}}, "uncertainty": "none"}, "needs draws"),
        ({"scenarios": {"a": {"rule": {"trigger": 1, "cutoff": 2}}}}, "swap"),
        ({"recruitment": "resampled", "recruitment_years": {"last": 1990}}, "2001-2020"),
        ({"years": 500, "draws": 20_000}, "over the limit"),
        ({"p_star": 25}, "p_star"),
    ],
)
def test_bad_settings_are_refused_before_any_fit(toy_path, section, message):
    with pytest.raises(scam.InputError, match=message):
        scam.load(toy_path, {"projection": section})


def test_a_closed_fishery_has_no_selectivity_to_project_with(tmp_path):
    stock = stocks.simulate(f=np.append(np.full(19, 0.3), 0.0))
    files = stocks.tables(stock)
    files["trawl_ages.csv"].pop()
    with pytest.raises(scam.InputError, match="selectivity_years"):
        scam.load(stocks.write_stock(tmp_path, files=files), {"projection": {}})


def test_checking_imports_no_jax(toy_path):
    code = (
        "import sys, scam; scam.load(sys.argv[1], {'projection.years': 3, 'hindcast.peels': 2});"
        "sys.exit('jax' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code, toy_path], check=False).returncode == 0
