"""Yearly deviations and covariates against plain loops with SciPy's densities.

The mixes are those that no reference fit has; tests/importers/test_wham_reference.py has the rest.
"""

from types import SimpleNamespace

import jax
import numpy as np
import pytest
import state_space_stock
import varying_stock as toy
from pytest import approx
from scipy.special import expit, logit
from scipy.stats import multivariate_normal, norm
from sparse_passes import check_passes

import scam
from scam.fitting.problem import build_problem
from scam.fitting.start import state_places
from scam.model import draws, processes
from scam.model.likelihood import objective
from scam.model.predictions import state
from scam.model.sparsity import passes, possible

STOCK, YEARS, AGES = toy.simulate(), toy.YEARS, toy.AGES
BLOCK, SURVEY, X = "fleets.trawl.selectivity", "indices.survey", "covariates.temperature"
M = "biology.natural_mortality_deviations"
BOTH = {"age_correlation": {"start": 0.3}, "year_correlation": {"start": 0.5}}
IN_BLOCK = (YEARS < 2000) | (YEARS >= 2003)
CURVE = {"alpha": {"start": 2.0}, "beta": {"start": 0.001}}


def field(deviations, sd, age=0.0, year=0.0):
    """The negative log density of a table whose covariance is written out whole."""
    rows, columns = (np.abs(np.subtract.outer(*[np.arange(n)] * 2)) for n in np.shape(deviations))
    marginal = np.broadcast_to(sd, len(columns)) / np.sqrt((1 - age**2) * (1 - year**2))
    covariance = np.kron(year**rows, np.outer(marginal, marginal) * age**columns)
    return -multivariate_normal.logpdf(np.ravel(deviations), cov=covariance)


def table_of(p, key, years, *columns):
    return np.array([[p[f"{key}[{y}{c and ', '}{c}]"] for c in columns or [""]] for y in years])


def of_ages(p, key, years, ages=AGES):
    return table_of(p, key, years, *(f"age {age}" for age in ages))


def temperature(p, lag, years=YEARS):
    return table_of(p, X, years - lag)[:, 0] - 10


def usual(p):
    """The toy stock's own model, in the parts that the cases replace. ``p`` gives parameters."""

    def selectivity():
        deviations = table_of(p, f"{BLOCK}.0.deviations", YEARS)
        young = logit([p[f"{BLOCK}.0.values[age {age}]"] for age in (1, 2)]) + deviations
        density = field(deviations, p[f"{BLOCK}.0.deviations.sd"])
        return np.hstack([expit(young), np.ones((len(YEARS), 3))]), density

    def numbers(deviations):
        return field(deviations[:, :1], p["recruitment.sigma"]) + field(
            deviations[:, 1:], p["survival.sd"], year=p["survival.year_correlation"]
        )

    def covariate():
        true = table_of(p, X, toy.COVARIATE_YEARS)
        density = field(
            true - p[f"{X}.level"], p[f"{X}.process_sd"], year=p[f"{X}.year_correlation"]
        )
        return density - norm.logpdf(STOCK.temperature, true[:, 0], toy.TEMPERATURE_SD).sum()

    return SimpleNamespace(
        selectivity=selectivity,
        mortality=lambda: (np.full((len(YEARS), 5), toy.M), 0.0),
        catchability=lambda: (p[f"{SURVEY}.catchability"], 0.0),
        first=lambda z: [
            p["initial.recruits"],
            *(p[f"initial.numbers[age {a}]"] for a in AGES[1:]),
        ],
        recruits=lambda spawning: (
            p["recruitment.unfished_recruits"]
            * np.exp(p[f"{X}.recruitment.slope"] * temperature(p, 1))
        ),
        numbers=numbers,
        covariate=covariate,
        survival=True,
    )


def masked_with_mortality_at_age(p):
    model = usual(p)

    def mortality():
        deviations, effect = of_ages(p, M, YEARS), p[f"{X}.natural_mortality.slope"]
        density = field(
            deviations, p[f"{M}.sd"], p[f"{M}.age_correlation"], p[f"{M}.year_correlation"]
        )
        return toy.M * np.exp(deviations + effect * temperature(p, 2)[:, None]), density

    def first(z):
        early = toy.M * np.exp(
            of_ages(p, M, YEARS[:1])[0] + p[f"{X}.natural_mortality.slope"] * temperature(p, 2)[0]
        )
        early = early + p["initial.f"] * model.selectivity()[0][0] / model.selectivity()[0][0, 1]
        alive = np.exp(-np.cumsum([0, *early[:-1]])) / [1, 1, 1, 1, -np.expm1(-early[-1])]
        return p["initial.recruits"] * alive

    def recruits(spawning):
        parents = spawning[np.maximum(np.arange(len(YEARS)) - 2, 0)]
        both = np.exp(p[f"{X}.recruitment.slope"] * temperature(p, 1))
        return (
            p["recruitment.alpha"] * both * parents / (1 + p["recruitment.beta"] * both * parents)
        )

    model.mortality, model.first, model.recruits = mortality, first, recruits
    return model


def coupled_with_a_gap_in_a_block(p):
    model = usual(p)

    def selectivity():
        key = f"{BLOCK}.0.deviations"
        deviations = table_of(p, key, YEARS[IN_BLOCK], "age_50", "slope")
        means = logit(np.array([p[f"{BLOCK}.0.age_50"], 1 / p[f"{BLOCK}.0.slope"]]) / 5)
        middle, width = (5 * expit(means + deviations)).T[..., None]
        found = np.ones((len(YEARS), 5))
        found[IN_BLOCK] = expit((AGES - middle) / width)
        own = table_of(p, f"{BLOCK}.1.deviations", YEARS[~IN_BLOCK], "age 1")
        found[~IN_BLOCK, :1] = expit(logit(p[f"{BLOCK}.1.values[age 1]"]) + own)
        density = field(
            deviations, p[f"{key}.sd"], p[f"{key}.age_correlation"], p[f"{key}.year_correlation"]
        )
        return found, density + field(own, p[f"{BLOCK}.1.deviations.sd"])

    def numbers(deviations):
        age, year = p["survival.age_correlation"], p["survival.year_correlation"]
        sd = np.array([p["recruitment.sigma"], *[p["survival.sd"]] * 4])
        return field(deviations + sd**2 / (1 - age**2) / (1 - year**2) / 2, sd, age, year)

    def recruits(spawning):
        parents = spawning[np.maximum(np.arange(len(YEARS)) - 1, 0)]
        beta = p["recruitment.beta"] * np.exp(p[f"{X}.recruitment.slope"] * temperature(p, 1))
        return p["recruitment.alpha"] * parents * np.exp(-beta * parents)

    model.selectivity, model.numbers, model.recruits = selectivity, numbers, recruits
    return model


def recruits_alone_with_a_walk(p):
    model, key = usual(p), f"{SURVEY}.catchability_deviations"
    true = np.array([p[f"{X}.level"], *table_of(p, X, toy.COVARIATE_YEARS[1:])[:, 0]])

    def catchability():
        deviations, effect = table_of(p, key, YEARS), p[f"{X}.catchability.survey.slope"]
        shifted = logit(p[f"{SURVEY}.catchability"] / 0.05) + effect * temperature(p, 0)
        return 0.05 * expit(shifted + deviations[:, 0]), field(deviations, p[f"{key}.sd"])

    def numbers(deviations):
        first = np.log(of_ages(p, "numbers", YEARS[:1]) / p["initial.median"])
        return field(first, p["initial.sd"], p["initial.age_correlation"]) + field(
            deviations[:, :1], p["recruitment.sigma"], year=p["recruitment.year_correlation"]
        )

    model.survival, model.catchability, model.numbers = False, catchability, numbers
    model.first = lambda z: of_ages(p, "numbers", YEARS[:1])[0]
    model.covariate = lambda: (
        -(
            norm.logpdf(np.diff(true), 0, p[f"{X}.process_sd"]).sum()
            + norm.logpdf(STOCK.temperature, true, p[f"{X}.sd"]).sum()
        )
    )
    return model


CASES = {
    usual: {},
    masked_with_mortality_at_age: {
        M: BOTH,
        "recruitment": {"curve": "beverton_holt", "lag": 2, **CURVE},
        f"{X}.recruitment.form": "masking",
        f"{X}.natural_mortality": {"lag": 2},
        "initial": {"form": "equilibrium", "f": {}, "f_age": 2},
    },
    coupled_with_a_gap_in_a_block: {
        BLOCK: [
            {"form": "logistic", "name": "usual", "deviations": BOTH},
            {"from": 2000, "form": "by_age", "fully_selected": [2, 3, 4, 5], "deviations": {}},
            {"from": 2003, "same_as": "usual"},
        ],
        "survival": {**BOTH, "with_recruits": True, "bias_correction": True},
        "recruitment": {"curve": "ricker", "bias_correction": True, **CURVE},
        f"{X}.recruitment.form": "limiting",
    },
    recruits_alone_with_a_walk: {
        "survival": None,
        "recruitment.year_correlation": {"start": 0.4},
        "initial": {"form": "random", "age_correlation": {"start": 0.4}, "median": {"start": 400}},
        X: {"process": "random_walk", "sd": {}, "catchability": {"survey": {}}},
        SURVEY: {"catchability_deviations": {}, "catchability_maximum": 0.05},
    },
}


def logistic_normal(observed, predicted, theta):
    ratios = [np.log(each[:, :-1] / each[:, -1:]) for each in (observed, predicted)]
    return np.log(observed).sum() - norm.logpdf(*ratios, theta / toy.SAMPLE**0.5).sum()


def by_loops(model, p):
    """The joint negative log-likelihood, from the equations of Stock and Miller (2021)."""
    (selectivity, a), (natural, b), (q, c) = (
        model.selectivity(),
        model.mortality(),
        model.catchability(),
    )
    fishing = table_of(p, "fleets.trawl.fishing_mortality", YEARS) * selectivity
    z = fishing + natural
    n, expected = np.zeros((2, len(YEARS), 5))
    n[0] = model.first(z)
    for y in range(1, len(YEARS)):
        alive = n[y - 1] * np.exp(-z[y - 1])
        n[y] = expected[y] = [0, *alive[:3], alive[3] + alive[4]]
        ages = AGES if model.survival else AGES[:1]
        n[y, : len(ages)] = of_ages(p, "numbers", [YEARS[y]], ages)
    expected[:, 0] = model.recruits(n @ (toy.MATURITY * toy.WEIGHT))
    catch, surveyed = n * fishing / z * -np.expm1(-z), n * np.exp(-z / 2)
    return (
        a + b + c + model.covariate() + model.numbers(np.log(n[1:] / expected[1:]))
        - norm.logpdf(np.log(STOCK.landings / (catch @ toy.WEIGHT)), 0, 0.05).sum()
        - norm.logpdf(np.log(STOCK.survey / (q * surveyed.sum(axis=1))), 0, 0.15).sum()
        + logistic_normal(STOCK.trawl_ages, catch, p["fleets.trawl.age_composition.theta"])
        + logistic_normal(STOCK.survey_ages, surveyed, p[f"{SURVEY}.age_composition.theta"])
    )  # fmt: skip


def scattered(model):
    """A plausible vector in which no two parameters are alike."""
    table, vector = model.parameters, model.parameters.start.copy()
    for word, value in [
        ("numbers[", 6.0),
        (".recruits", 7.0),
        ("_recruits", 7.0),
        ("survey.catchability", -4.6),
    ]:
        vector[
            [
                word in name and table.log_scale[at] and "." + "sd" not in name
                for at, name in enumerate(table.names)
            ]
        ] = value
    vector[[name.startswith(f"{X}[") for name in table.names]] = 10.0
    moved = vector + table.free * np.random.default_rng(2).normal(0, 0.1, len(vector))
    return moved.clip(table.lower, table.upper - 0.01 * table.free)


@pytest.fixture(scope="module", params=CASES, ids=lambda case: case.__name__)
def case(request, varying):
    model = build_problem(varying.with_changes(CASES[request.param])).model
    return request.param, model, scattered(model)


def joint_objective(model, vector):
    return jax.jit(objective, static_argnums=0)(model.structure, vector, model.data)


def test_the_joint_objective_is_that_of_the_loops(case):
    parts, model, vector = case
    p = dict(zip(model.parameters.names, model.parameters.natural(vector), strict=True))
    assert joint_objective(model, vector) == approx(by_loops(parts(p), p), rel=1e-10)
    assert (
        possible(model.structure).ravel() == model.parameters.random[model.parameters.is_state]
    ).all()


@pytest.mark.slow
def test_a_few_passes_give_the_whole_hessian_of_the_states(case):
    check_passes(*case[1:])


@pytest.mark.slow
def test_simulated_states_have_the_innovations_that_they_were_given(case):
    _, model, vector = case
    places, structure = state_places(model), model.structure
    noise = 0.5 * np.random.default_rng(3).standard_normal(places.shape)

    @jax.jit
    def there_and_back(vector, noise, data):
        drawn = draws.states_from(structure, vector, noise, data)
        return processes.by_state(structure, state(structure, drawn, data), data)

    live = model.parameters.random[places]
    assert np.asarray(there_and_back(vector, noise, model.data))[live] == approx(
        noise[live], abs=1e-8
    )


@pytest.mark.slow
def test_a_model_with_f_states_takes_the_same_options(tmp_path):
    stock = state_space_stock.simulate(years=11)
    files = state_space_stock.tables(stock) | {"x.csv": toy.tables(STOCK)["temperature.csv"]}
    path = state_space_stock.write_stock(tmp_path, state_space_stock.config_for(stock.years), files)
    covariate = {
        "file": "x.csv",
        "centre": 10,
        "natural_mortality": {},
        "catchability": {"eggs": {"lag": 1}},
    }
    changes = {
        "survival": BOTH,
        "recruitment.year_correlation": {"start": 0.3},
        M: {"shared": True},
        "indices.survey.catchability_deviations": {},
        "covariates": {"temperature": covariate},
    }
    model = build_problem(scam.load(path).with_changes(changes)).model
    check_passes(model, vector := scattered(model))
    # A deviation of catchability moves every age of its survey in its year, and nothing else.
    nudged = vector + 0.3 * (
        np.array(model.parameters.names) == "indices.survey.catchability_deviations[1995]"
    )
    before, after = (
        state(model.structure, at, model.data).log_predicted for at in (vector, nudged)
    )
    wanted = np.zeros(before.shape)
    wanted[1995 - stock.years[0], model.stock.measured_columns[1]] = 0.3
    assert np.asarray(after - before) == approx(wanted)


@pytest.mark.slow
def test_a_fleet_may_share_a_block_whose_oldest_ages_are_pooled(varying):
    block = {"name": "a", "form": "by_age", "fully_selected": [2], "deviations": {}}
    changes = {
        SURVEY: {"ages": {"first": 1, "last": 3, "plus": True}, "selectivity": block},
        f"{SURVEY}.age_composition": None,
        BLOCK: [{"same_as": "a"}],
    }
    model = build_problem(varying.with_changes(changes)).model
    check_passes(model, scattered(model))


def test_the_passes_do_not_grow_with_the_years(varying):
    structure = build_problem(varying).model.structure
    longer = structure.space._replace(
        years=300, rows=structure.space.rows + 270, fields=(), effects=()
    )
    assert len(passes(type(structure)(**vars(structure) | {"states": longer})).columns) <= 30


def test_a_covariate_in_other_units_gives_the_same_model(varying, tmp_path):
    files = toy.tables(STOCK)
    files["temperature.csv"][1:] = [
        [year, 1000 * x, 1000 * sd] for year, x, sd in files["temperature.csv"][1:]
    ]
    prior = {"distribution": "normal", "mean": 0.4, "sd": 0.2}
    usual = build_problem(varying.with_changes({f"{X}.recruitment.slope": {"prior": prior}})).model
    prior |= {"mean": 0.0004, "sd": 0.0002}
    changes = {f"{X}.centre": 10_000, f"{X}.recruitment.slope": {"prior": prior}}
    other = build_problem(
        scam.load(toy.write_stock(tmp_path, files=files)).with_changes(changes)
    ).model
    vector = scattered(usual)
    # Each observation's density is a thousandth of what it was.
    jacobian = len(toy.COVARIATE_YEARS) * np.log(1000)
    assert joint_objective(other, vector) == approx(joint_objective(usual, vector) + jacobian)
    values = [
        dict(zip(m.parameters.names, m.parameters.natural(vector), strict=True))
        for m in (usual, other)
    ]
    for name, ratio in [
        (".level", 1000),
        (".process_sd", 1000),
        ("[2000]", 1000),
        (".recruitment.slope", 0.001),
    ]:
        assert values[1][X + name] == approx(ratio * values[0][X + name])
