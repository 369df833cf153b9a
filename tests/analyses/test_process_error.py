"""Projections of state-space fits, against SAM's forecasts and against plain NumPy."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import sam_cases
import state_space_stock as toy
from pytest import approx
from scipy import stats

import scam
from scam.analysis import Analysis, Draws
from scam.errors import InputError

pytestmark = pytest.mark.slow
BIOLOGY = toy.at_age(toy.AGES)
AT_AGE = "fleets.trawl.fishing_mortality.at_age"
STEADY = {"scenarios": {"only": {"f": 0.5}}}


def estimates(fit):
    return fit.parameters.set_index("parameter")["estimate"]


def series(fit, quantity):
    return fit.timeseries.query("quantity == @quantity")["estimate"].to_numpy()


def futures(analysis, name, scenario=0):
    """(draws, years)"""
    return analysis.draws.groups["posterior"][name][1][0, :, scenario]


def deterministic(fit, **options):
    found = scam.projection(fit, uncertainty="none", **(STEADY | options))
    return found["projection_timeseries"].pivot(index="year", columns="quantity", values="estimate")


def ensemble(fit, *changes):
    """The estimates as an ensemble, with one member for each set of changes to them."""
    rows = [estimates(fit).to_dict() | change for change in changes or [{}]]
    posterior = {
        "parameters": (("chain", "draw", "parameter"), pd.DataFrame(rows).to_numpy()[None]),
        "spawning_terminal": (
            ("chain", "draw"),
            np.full((1, len(rows)), series(fit, "spawning_output")[-1]),
        ),
    }
    names = {"parameter": estimates(fit).index.to_numpy(str)}
    return Analysis("mcmc", draws=Draws({"posterior": posterior}, names))


def last_states(fit):
    """The last year's numbers, and its log F by state."""
    values = estimates(fit)
    last = values[values.index.str.contains("[2020, ", regex=False)].to_numpy()
    return last[:5], np.log(last[5:])


def simulate(fit, move_f, size, survival_sd, recruits, count=20_000, years=4):
    """Futures at an F of 0.5, as measured by ``size``. ``move_f`` gives next year's log F."""
    generator = np.random.default_rng(5)
    numbers, log_f = (np.tile(part, (count, 1)) for part in last_states(fit))
    z, found = np.exp(log_f[:, [0, 1, 2, 3, 3]]) + toy.M, []
    for _ in range(years):
        alive = numbers * np.exp(-z)
        older = np.column_stack([alive[:, :3], alive[:, 3] + alive[:, 4]])
        older *= np.exp(generator.normal(0, survival_sd, older.shape))
        numbers = np.column_stack([recruits(generator, numbers[:, 0]), older])
        log_f = move_f(generator, log_f)
        f = np.exp(log_f[:, [0, 1, 2, 3, 3]])
        f *= 0.5 / size(f)[:, None]
        z = f + toy.M
        spawning = numbers * np.exp(-toy.SPAWNING_TIME * z) @ (BIOLOGY.maturity * BIOLOGY.weight)
        catch = numbers * f / z * (1 - np.exp(-z)) @ BIOLOGY.weight
        found.append([spawning, catch, numbers[:, 0], catch / spawning, f.max(axis=1)])
    return np.transpose(found, (1, 2, 0))


def assert_alike(analysis, simulated):
    names = ("spawning_output", "catch", "recruits")
    drawn = [futures(analysis, name) for name in names]
    drawn += [drawn[1] / drawn[0], futures(analysis, "full_f")]
    for ours, theirs in zip(map(np.log, drawn), np.log(simulated), strict=True):
        spread = theirs.std(axis=0)
        assert ours.std(axis=0) == approx(spread, rel=0.06, abs=1e-9)
        assert (np.abs(ours.mean(axis=0) - theirs.mean(axis=0)) < 0.07 * spread + 1e-9).all()


def test_the_spread_is_that_of_an_independent_simulation(state_space_fit):
    fit, rho = state_space_fit, 0.6
    given = {"survival.sd": 0.2, "recruitment.sigma": 0.3, f"{AT_AGE}.sd": 0.4}
    found = scam.projection(
        fit, ensemble=ensemble(fit, given | {f"{AT_AGE}.rho": rho}), draws=4000, years=4, **STEADY
    )
    covariance = 0.4**2 * rho ** np.abs(np.subtract.outer(range(4), range(4)))
    simulated = simulate(
        fit,
        lambda random, log_f: log_f + random.multivariate_normal([0] * 4, covariance, len(log_f)),
        lambda f: f.max(axis=1),
        0.2,
        lambda random, last: last * random.lognormal(0, 0.3, len(last)),
    )
    assert_alike(found, simulated)
    assert "random walk from 2020 with sigma 0.30" in str(found)
    assert "its survival is drawn" in str(found)


def test_each_draw_has_its_own_survival_from_the_first_step_on(state_space_fit):
    """Without fishing, the first spawning is a sum of lognormals whose variance is known."""
    fit = state_space_fit
    members = ensemble(fit, {"survival.sd": 0.05}, {"survival.sd": 0.3})
    found = scam.projection(fit, ensemble=members, draws=6000, years=1, scenarios={"a": {"f": 0}})
    numbers, log_f = last_states(fit)
    alive = numbers * np.exp(-np.exp(log_f[[0, 1, 2, 3, 3]]) - toy.M)
    parts = np.array([*alive[:3], alive[3:].sum()]) * (BIOLOGY.maturity * BIOLOGY.weight)[1:]
    parts *= np.exp(-toy.SPAWNING_TIME * toy.M)
    for drawn, sd in zip(np.split(futures(found, "spawning_output"), 2), (0.05, 0.3), strict=True):
        variance = np.sum(parts**2) * np.exp(sd**2) * np.expm1(sd**2)
        assert drawn.std() == approx(variance**0.5, rel=0.05)
        assert drawn.mean() == approx(parts.sum() * np.exp(sd**2 / 2), rel=sd / 20)


def test_scenarios_meet_the_same_errors_and_take_their_catch(state_space_fit):
    scenarios = {"a": {"f": 0.3}, "b": {"f": 0.3}, "quota": {"catch": 100}}
    found = scam.projection(state_space_fit, draws=300, years=4, scenarios=scenarios)
    assert (futures(found, "catch", 0) == futures(found, "catch", 1)).all()
    assert len(np.unique(futures(found, "catch", 0))) == 1200
    assert futures(found, "full_f", 0) == approx(0.3, rel=1e-12)
    assert futures(found, "catch", 2) == approx(100, rel=1e-8)


def test_hessian_draws_start_from_uncertain_states(state_space_fit):
    fit, scenarios = state_space_fit, {"a": {"f": "f_terminal"}}
    found = scam.projection(fit, draws=3000, years=1, scenarios=scenarios, recruitment_sigma=0)
    last = fit.timeseries.query("year == 2020").set_index("quantity")
    for name in ("recruits", "full_f"):
        spread = last["se"][name] / last["estimate"][name]
        assert np.log(futures(found, name)).std() == approx(spread, rel=0.08)
    assert not any("say little" in text for text in found.warnings)


def test_a_bound_and_a_loose_standard_deviation_are_warned_of(state_space_fit):
    fit, table = state_space_fit, state_space_fit.problem.model.parameters
    known, upper = fit.optimum.convergence.precision, table.upper.copy()
    factor, sigma = known.factor.copy(), table.names.index("recruitment.sigma")
    factor[table.names.index("survival.sd")] *= 10
    upper[sigma] = fit.optimum.search.vector[sigma] + 0.01
    convergence = replace(fit.optimum.convergence, precision=replace(known, factor=factor))
    model = replace(fit.problem.model, parameters=replace(table, upper=upper))
    optimum = replace(fit.optimum, convergence=convergence)
    fit = replace(fit, problem=replace(fit.problem, model=model), optimum=optimum)
    text = " ".join(scam.projection(fit, draws=300, years=4, **STEADY).warnings)
    assert "say little about survival.sd" in text
    assert "draws of recruitment.sigma had to be brought within their bounds" in text


def test_a_walk_stays_at_the_last_recruits_without_draws(state_space_fit):
    fit, recruits = state_space_fit, series(state_space_fit, "recruits")
    still = simulate(fit, lambda _, f: f, lambda f: f.max(axis=1), 0, lambda _, last: last, 1)
    for kind in ("curve", "resampled_deviations"):
        found = deterministic(fit, years=4, recruitment=kind)
        assert found[["spawning_output", "catch", "recruits"]].T.to_numpy() == approx(still[:3, 0])
    found = deterministic(fit, years=4, recruitment="resampled", recruitment_years={"recent": 5})
    assert found["recruits"].to_numpy() == approx(recruits[-5:].mean())


def test_a_walk_resamples_its_steps_without_their_trend(state_space_fit):
    fit, logs = state_space_fit, np.log(series(state_space_fit, "recruits"))
    options = {"recruitment": "resampled_deviations", "draws": 100, "years": 4, **STEADY}
    found = scam.projection(
        fit, ensemble=ensemble(fit), recruitment_years={"last": 1994}, **options
    )
    steps = np.diff(np.log(futures(found, "recruits")), prepend=logs[-1])
    past = np.diff(logs[:4])
    assert np.unique(steps.round(8)) == approx(np.sort(past - past.mean()), abs=1e-7)
    assert "steps resampled from 1992-1994" in str(found)
    with pytest.raises(InputError, match="1991, the first year, have no deviation"):
        scam.projection(fit, recruitment_years={"last": 1991}, **options)


def test_a_long_walk_is_warned_of(state_space_fit):
    def warned(**options):
        found = scam.projection(state_space_fit, draws=250, **STEADY, **options)
        return any("set projection.recruitment to resampled" in text for text in found.warnings)

    assert warned(years=30)
    assert not warned(years=1) and not warned(years=30, recruitment="resampled")


def test_the_points_of_a_walk_rest_on_its_geometric_mean(state_space_fit):
    points = state_space_fit.reference_points.set_index("quantity")
    mean = stats.gmean(series(state_space_fit, "recruits"))
    assert points["estimate"]["recruits_msy"] == approx(mean)
    assert points["note"]["recruits_msy"] == "the geometric mean of the recruits of 1991-2020"
    assert points["note"]["f_msy"].startswith("equals f_max")


@pytest.fixture(scope="module")
def separable(state_space):
    """With separable F, a last period of one year, and status judged by mean F."""
    periods = [{"years": "1991-2019"}, {"years": 2020, "fixed": 3000}]
    changes = {
        "recruitment": {"curve": "mean", "periods": periods, "lag": 2},
        AT_AGE: {"form": "separable"},
        "reference_points.f_scale": "mean_f",
        "mean_f.ages": [2, 3],
    }
    return scam.fit(state_space.with_changes({AT_AGE: None}).with_changes(changes))


def test_a_separable_pattern_returns_to_its_mean(separable):
    drift = estimates(separable).filter(like="pattern.drift").to_numpy()
    given = {f"{AT_AGE}.pattern.sd": 0.25, f"{AT_AGE}.pattern.rho": 0.4}
    members = ensemble(separable, given | {"survival.sd": 0.1, "recruitment.sigma": 0.3})
    found = scam.projection(separable, ensemble=members, draws=4000, years=4, **STEADY)

    def move_f(random, log_f):
        pattern = (log_f - log_f.mean(axis=1, keepdims=True))[:, :3]
        pattern = random.normal(0.4 * pattern + drift, 0.25)
        return np.column_stack([pattern, -pattern.sum(axis=1)])

    def recruits(random, last):
        return 3000 * random.lognormal(0, 0.3, len(last))

    assert_alike(
        found, simulate(separable, move_f, lambda f: f[:, 1:3].mean(axis=1), 0.1, recruits)
    )


def test_periods_go_on_at_the_last_level(separable):
    assert deterministic(separable, years=4)["recruits"].to_numpy() == approx(3000)
    levels = np.array([estimates(separable).filter(like="periods").iloc[0], 3000])
    ratio = np.mean(series(separable, "recruits")[-2:] / levels)
    options = {"recruitment": "resampled_deviations", "recruitment_years": {"recent": 2}}
    assert deterministic(separable, years=4, **options)["recruits"].to_numpy() == approx(
        3000 * ratio
    )
    point = separable.reference_points.set_index("quantity").loc["recruits_msy"]
    assert point["estimate"] == approx(3000) and "last period's level" in point["note"]


@pytest.mark.parametrize("case", ["ns_cod", "blue_whiting_2024"])
def test_the_deterministic_forecast_is_sams(reference, tmp_path, case):
    """SAM carries the last year's fish on under the next year's M, and scam under their own.

    Cod's M at age 1 falls by 0.025 between the two, which is 1.3% of its catch.
    """
    fit = scam.fit(sam_cases.assessment(case, tmp_path))
    found = scam.projection(
        fit,
        years=3,
        uncertainty="none",
        recruitment="resampled",
        recruitment_years={"recent": 10},
        scenarios={"status_quo": {"f": "f_terminal"}, "fbar_0.3": {"f": 0.3}},
    )["projection_timeseries"]
    found = found.pivot(index=["scenario", "year"], columns="quantity", values="estimate")
    sam = pd.read_csv(sam_cases.results(case) / "forecast.csv", index_col=["scenario", "year"])
    sam = sam.loc[found.index]
    for ours, theirs in [("f", "fbar"), ("recruits", "recruits"), ("spawning_output", "ssb")]:
        assert found[ours].to_numpy() == approx(sam[theirs].to_numpy(), rel=0.01)
    given = fit.assessment.stock.at_age
    last, natural = given["biology.natural_mortality"][-1], given["biology.natural_mortality"][-5:]
    if np.allclose(last, natural):
        assert found["catch"].to_numpy() == approx(sam["catch"].to_numpy(), rel=0.001)
        return
    # From SAM's own last states, the one M gives SAM's catch and the other scam's.
    numbers, f = (
        np.exp(pd.read_csv(sam_cases.results(case) / name).to_numpy()[-1, 1:])
        for name in ("log_n.csv", "log_f.csv")
    )
    z, weight = f + natural.mean(axis=0), given["fleets.catch.landings.weight_at_age"][-5:].mean(0)
    for mortality, table in [(natural.mean(axis=0), sam), (last, found)]:
        alive, first = numbers * np.exp(-f - mortality), table.loc["status_quo"].iloc[0]
        fish = np.array([first["recruits"], *alive[:-2], alive[-2:].sum()])
        assert first["catch"] == approx(fish * f / z * (1 - np.exp(-z)) @ weight, rel=1e-4)
