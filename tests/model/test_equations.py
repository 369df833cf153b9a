"""The model with most options switched on, against loops written out by hand."""

import jax
import numpy as np
import pytest
import stocks
from pytest import approx
from scipy import stats
from stocks import AGES, MATURITY, WEIGHT, YEARS

import scam
from scam.estimation.runtime import compiled
from scam.fitting.problem import build_problem
from scam.model.distributions import lognormal
from scam.model.distributions.base import Sample
from scam.model.likelihood import components, objective
from scam.model.predictions import state
from scam.model.structure import TOTALS

RELEASED = np.array([0.9, 0.4, 0.1, 0, 0, 0])
CATCH_WEIGHT, JANUARY_WEIGHT, EGGS = WEIGHT * 1.2, WEIGHT * 0.8, AGES**2 * 1000.0
CHANGES = {
    "units.eggs": "millions",
    "biology.natural_mortality": {"form": "boudreau_dickie", "adult_age": 4, "adult_value": 0.3},
    "biology.natural_mortality_scale": {"start": 1.1, "prior": {"median": 1, "sd": 0.2}},
    "biology.spawning_time": {"fishing": 0.4, "natural": 0.25},
    "biology.january_weight": JANUARY_WEIGHT.tolist(),
    "biology.fecundity": EGGS.tolist(),
    "biology.female_fraction": 0.5,
    "recruitment": {
        "curve": "ricker",
        "lag": 2,
        "bias_correction": True,
        "steepness": {"prior": {"distribution": "beta", "mean": 0.7, "sd": 0.1}},
    },
    "initial": {"form": "free", "penalty": {"sd": 0.5, "likelihood_weight": 2}},
    "fleets.trawl.landings.weight_at_age": CATCH_WEIGHT.tolist(),
    "fleets.trawl.selectivity": [
        {"form": "double_logistic", "rescale": True},
        {"from": 2011, "form": "by_age", "fully_selected": [4, 5], "name": "late"},
    ],
    "fleets.trawl.discards": {
        "file": "survey.csv",
        "cv": 0.3,
        "measure": "numbers",
        "proportion_released": RELEASED.tolist(),
        "release_mortality": 0.6,
    },
    "fleets.trawl.fishing_mortality": {"changes": {"sd": 0.3}, "soft_maximum": 0.21},
    "fleets.nets": {
        "landings": {"file": "landings.csv", "cv": 0.1, "measure": "numbers"},
        "selectivity": {"same_as": "late"},
        "ages": {"first": 2, "last": 6},
        "fishing_mortality": {"constant": True},
    },
    "indices.survey.ages": {"first": 1, "last": 4, "plus": True},
    "indices.survey.age_composition.likelihood": "dirichlet_multinomial",
    "indices.survey.catchability_changes": {"sd": 0.1},
    "indices.effort": {
        "file": "survey.csv",
        "cv": 0.2,
        "measure": "biomass",
        "timing": "average",
        "fleet_selectivity": "trawl",
        "ages": [2, 3, 4],
        "age_composition": {"file": "survey_ages.csv", "measure": "biomass"},
        "catchability_power": {"prior": {"distribution": "normal", "mean": 1, "sd": 0.5}},
        "likelihood_weight": 0.5,
    },
    "indices.eggs": {"file": "survey.csv", "sd": 0.25, "measure": "spawning_output"},
}


@compiled.seldom_run
def evaluated(structure, vector, data):
    now = state(structure, vector, data)
    return {
        "numbers": now.population.numbers,
        "totals": now.predicted[TOTALS][..., 0],
        "components": components(structure, now, data, vector),
        "gradient": jax.grad(objective, argnums=1)(structure, vector, data),
    }


def at_random(assessment):
    model = build_problem(assessment).model
    table = model.parameters
    vector = (
        table.start + 0.08 * np.random.default_rng(3).uniform(0.1, 1, len(table.names)) * table.free
    )
    for group in ("recruits", "scale", "initial"):
        vector[table.slices[group]] += (
            0 if group == "recruits" and model.structure.by_deviations else 6
        )
    return model, vector, dict(zip(table.names, table.natural(vector), strict=True))


@pytest.fixture(scope="module")
def case(toy):
    model, vector, values = at_random(toy.with_changes(CHANGES))
    return model, vector, values, compiled.call(evaluated, model.structure, vector, model.data)


def by_hand(p):
    """Numbers, predictions and penalties, from parameter values by name."""

    def logistic(key, limb=""):
        return 1 / (1 + np.exp(-p[f"{key}.{limb}slope"] * (AGES - p[f"{key}.{limb}age_50"])))

    def yearly(key):
        return np.array([p[f"{key}[{year}]"] for year in YEARS])

    m = 0.3 * (WEIGHT / WEIGHT[3]) ** -0.33 * p["biology.natural_mortality_scale"]
    dome = logistic("fleets.trawl.selectivity.0") * (
        1 - logistic("fleets.trawl.selectivity.0", "falling_")
    )
    late = np.array([p[f"fleets.trawl.selectivity.1.values[age {age}]"] for age in AGES])
    trawl = np.array([dome / dome.max()] * 10 + [late] * 10)
    f = yearly("fleets.trawl.fishing_mortality")
    landed, discarded = f[:, None] * trawl * (1 - RELEASED), f[:, None] * trawl * RELEASED * 0.6
    nets = p["fleets.nets.fishing_mortality[2001]"] * late
    z = m + landed + discarded + nets
    numbers = np.zeros((20, 6))
    numbers[:, 0] = yearly("recruitment.recruits")
    numbers[0, 1:] = [p[f"initial.numbers[age {age}]"] for age in AGES[1:]]
    for year in range(19):
        numbers[year + 1, 1:] = (numbers[year] * np.exp(-z[year]))[:-1]
        numbers[year + 1, -1] += numbers[year, -1] * np.exp(-z[year, -1])
    eggs = 0.5 * MATURITY * EGGS / 1000
    output = (numbers * eggs * np.exp(-0.4 * (z - m) - 0.25 * m)).sum(axis=1)
    phi0, h = stocks.per_recruit(m) @ (eggs * np.exp(-0.25 * m)), p["recruitment.steepness"]
    parents = np.array([output[0], output[0], *output[:-2]])
    depletion = parents / (p["recruitment.unfished_recruits"] * phi0)
    expected = parents / phi0 * (4 * h / (1 - h)) ** (1 - depletion)
    mean = numbers * (1 - np.exp(-z)) / z
    surveyed = numbers * np.exp(-0.5 * z) * logistic("indices.survey.selectivity.0")
    available = (mean * trawl * JANUARY_WEIGHT)[:, 1:4]
    drift = yearly("indices.survey.catchability_changes")
    totals = [
        mean * landed @ CATCH_WEIGHT,
        (mean * nets)[:, 1:].sum(axis=1),
        (mean * discarded).sum(axis=1),
        p["indices.survey.catchability"] * np.exp(np.cumsum(drift)) * surveyed.sum(axis=1),
        p["indices.effort.catchability"]
        * available.sum(axis=1) ** p["indices.effort.catchability_power"],
        p["indices.eggs.catchability"] * output,
    ]
    equilibrium = expected[0] * stocks.per_recruit(z[0])
    penalties = {
        "recruitment": np.sum((np.log(numbers[:, 0] / expected) + 0.08) ** 2) / 0.32,
        "initial numbers": 2 * np.sum(np.log(numbers[0] / equilibrium) ** 2) / 0.5,
        "F changes": np.sum(np.diff(np.log(f)) ** 2) / 0.18,
        "F maximum": 1000 * np.sum(np.maximum(f * trawl.max(axis=1) - 0.21, 0) ** 2),
        "catchability changes": np.sum(drift**2) / 0.02,
        # The beta with mean 0.7 and sd 0.1 has shapes 14 and 6.
        "priors": np.log(p["biology.natural_mortality_scale"]) ** 2 / 0.08
        + (p["indices.effort.catchability_power"] - 1) ** 2 / 0.5
        - 13 * np.log(h)
        - 5 * np.log(1 - h),
    }
    return numbers, totals, (mean * landed, surveyed, available), penalties


def test_every_prediction_and_component(case):
    model, _, values, found = case
    numbers, totals, (landed, surveyed, available), expected = by_hand(values)
    assert found["numbers"] == approx(numbers, rel=1e-11)
    assert found["totals"] == approx(np.array(totals), rel=1e-11)

    stock = stocks.simulate()

    def lognormal(observed, predicted, cv):
        return np.sum(np.log(observed / predicted) ** 2) / (2 * np.log(1 + cv**2))

    def multinomial(counts, amounts):
        return sum(
            200 * stats.entropy(row, shares) for row, shares in zip(counts, amounts, strict=True)
        )

    def pooled(rows):
        return np.column_stack([rows[:, :3], rows[:, 3:].sum(axis=1)])

    theta = values["indices.survey.age_composition.theta"]
    alpha = theta * 200 * pooled(surveyed) / surveyed.sum(axis=1, keepdims=True)
    expected |= {
        "trawl landings": lognormal(stock.landings, totals[0], 0.05),
        "nets landings": lognormal(stock.landings, totals[1], 0.1),
        "trawl discards": lognormal(stock.survey, totals[2], 0.3),
        "survey index": lognormal(stock.survey, totals[3], 0.15),
        "effort index": 0.5 * lognormal(stock.survey, totals[4], 0.2),
        "eggs index": np.sum(np.log(stock.survey / totals[5]) ** 2) / (2 * 0.25**2),
        "trawl landings ages": multinomial(stock.trawl_ages, landed),
        "survey index ages": -stats.dirichlet_multinomial.logpmf(
            pooled(stock.survey_ages), alpha, np.full(20, 200)
        ).sum(),
        "effort index ages": multinomial(stock.survey_ages[:, 1:4], available),
    }
    assert expected["F maximum"] > 0
    assert dict(zip(model.components, found["components"], strict=True)) == approx(
        expected, rel=1e-9
    )


def test_the_gradient_matches_finite_differences(case):
    model, vector, _, found = case

    def value(at):
        return compiled.call(evaluated, model.structure, at, model.data)["components"].sum()

    steps = 1e-6 * np.eye(len(vector))[model.parameters.free]
    numeric = [(value(vector + step) - value(vector - step)) / 2e-6 for step in steps]
    assert found["gradient"][model.parameters.free] == approx(numeric, rel=1e-5, abs=1e-3)


def test_the_hessian_matches_finite_differences(toy_fit):
    from scam.fitting.search import objective_of

    gradient, vector = objective_of(toy_fit.problem).gradient, toy_fit.optimum.search.vector
    steps = 1e-6 * np.eye(len(vector))
    numeric = [(gradient(vector + step)[1] - gradient(vector - step)[1]) / 2e-6 for step in steps]
    assert toy_fit.optimum.search.hessian == approx(np.array(numeric), rel=1e-5, abs=1e-4)


@pytest.mark.parametrize(
    ("curve", "lag", "initial"), [("ricker", 2, "equilibrium"), ("beverton_holt", 0, "free")]
)
def test_deviations_as_parameters_give_those_deviations(toy, curve, lag, initial):
    # The recursion makes recruits from deviations; the penalty derives them again from recruits.
    changes = {"curve": curve, "lag": lag, "deviations": {}, "bias_correction": True}
    model, vector, _ = at_random(
        toy.with_changes({"recruitment": changes, "initial.form": initial})
    )
    derived = jax.jit(
        lambda at: state(model.structure, at, jax.device_put(model.data)).population.deviations,
        compiler_options=compiled.compiler_options(optimised=False),
    )(vector)
    assert derived == approx(vector[model.parameters.slices["recruits"]], abs=1e-11)


def test_bias_correction_centres_the_residual():
    predicted = np.array([2.0, 50.0])
    own = {"constant": 0, "bias_correction": 1}
    residual = lognormal.residuals(
        None, Sample(predicted * np.exp(-0.18), predicted, 0.6, True, own)
    )
    assert residual == approx(0, abs=1e-14)


def test_declared_units_convert():
    units = scam.config.population.Units(
        numbers="millions", weight="g", biomass="kt", eggs="billions"
    )
    assert (units.biomass_factor, units.egg_factor) == approx((1e-3, 1e-3))
