"""The state-space equations against plain loops with SciPy's densities, option by option."""

from types import SimpleNamespace

import jax
import numpy as np
import pytest
import state_space_stock as toy
from pytest import approx
from scipy.stats import multivariate_normal, norm
from sparse_passes import check_passes

import scam
from scam.fitting.problem import build_problem
from scam.model.likelihood import objective
from scam.model.sparsity import passes

STOCK = toy.simulate(years=11)
YEARS, BIOLOGY = STOCK.years, toy.at_age(STOCK.ages)
CATCH, F, SURVEY = (
    "fleets.trawl.landings",
    "fleets.trawl.fishing_mortality.at_age",
    "indices.survey",
)
F_STATES = ["age 1", "age 2", "age 3", "ages 4-5"]
WEIGHTS = [["year", "age2", "age3"], [1992, 4.0, ""], [1995, 0.5, 2.0]]


def walk(sd, correlation):
    covariance = np.outer(sd, sd) * correlation
    return lambda before, f: -multivariate_normal.logpdf(f, before, covariance)


def apart(count):
    return np.abs(np.subtract.outer(np.arange(count), np.arange(count)))


def usual(p):
    """The toy stock's own model, in the parts that the cases replace. ``p`` gives parameters."""
    groups = ["age 1", "age 2", "age 3", "ages 4-5", "ages 4-5"]
    return SimpleNamespace(
        plus=True,
        constant=0.0,
        recruits=lambda y, n, spawning: np.log(n[y - 1, 0]),
        survival_sd=lambda: [p["survival.sd"]] * 4,
        f=lambda *steps: walk([p[f"{F}.sd"]] * 4, p[f"{F}.rho"] ** apart(4))(*steps),
        catch=lambda y, catch: (STOCK.observed_catch[y], catch, [p[f"{CATCH}.errors.sd"]] * 5, 0),
        survey=lambda y, n, z: (
            STOCK.survey[y],
            [p[f"{SURVEY}.catchability_at_age[{ages}]"] for ages in groups] * n * np.exp(-z / 2),
            [p[f"{SURVEY}.errors.sd"]] * 5,
            0.5 ** (p[f"{SURVEY}.errors.distance"] * apart(5)),
        ),
        eggs=lambda n, z, f, spawning: p["indices.eggs.catchability"] * spawning,
        eggs_sd=lambda: p["indices.eggs.errors.sd"],
    )


def shared_and_weighted(p):
    model = usual(p)
    model.recruits = lambda y, n, spawning: np.log(
        p["recruitment.unfished_recruits"]
        * min(spawning[max(y - 2, 0)] / p["recruitment.breakpoint"], 1)
    )
    model.survival_sd = lambda: [p["recruitment.sigma"], *[p["survival.sd[ages 3-5]"]] * 3]
    sd = [p[f"{F}.sd[{ages}]"] for ages in ("ages 1, 3", "ages 2, 4-5") * 2]
    model.f = walk(sd, p[f"{F}.rho"] ** (apart(4) > 0))

    def catch(y, caught):
        sd = np.array([p[f"{CATCH}.errors.sd[age 1]"], *[p[f"{CATCH}.errors.sd[ages 2-5]"]] * 4])
        weights = {1: [1, 4, 1, 1, 1], 4: [1, 0.5, 2, 1, 1]}.get(y, [1] * 5)
        extra = p[f"{CATCH}.errors.extra_sd[years 1991-1992]"] if y < 2 else 1
        sd = np.where(np.equal(weights, 1), sd * extra, sd / np.sqrt(weights))
        scale = p[f"{CATCH}.multiplier[years 1994-1995, ages 1-2]"] if y in (3, 4) else 1
        return STOCK.observed_catch[y], caught / [scale, scale, 1, 1, 1], sd, 0

    def survey(y, n, z):
        root = np.eye(5)
        for old, young in zip(*np.tril_indices(5, -1), strict=True):
            root[old, young] = p[f"{SURVEY}.errors.loadings[ages {old + 1} and {young + 1}]"]
        size = np.sqrt(np.sum(root**2, axis=1))
        predicted = p[f"{SURVEY}.catchability_at_age"] * n * -np.expm1(-z) / z
        sd = [p[f"{CATCH}.errors.sd[ages 2-5]"]] * 5
        return STOCK.survey[y], predicted, sd, root @ root.T / np.outer(size, size)

    model.catch, model.survey = catch, survey
    model.eggs = lambda n, z, f, spawning: (
        p["indices.eggs.catchability"]
        * np.sum(f / f.sum() * n * np.exp(-z / 2) * BIOLOGY.weight)
        ** p["indices.eggs.catchability_power"]
    )
    return model


def separable_and_linked(p):
    model = usual(p)
    periods = [p[f"recruitment.periods[years {years}]"] for years in ("1991-1995", "1996-2030")]
    model.recruits = lambda y, n, spawning: np.log(periods[y > 4])
    model.constant = len(YEARS) * np.log(4)

    def f(before, now):
        drift = [p[f"{F}.pattern.drift[age {age}]"] for age in (1, 2, 3)]
        pattern = p[f"{F}.pattern.rho"] * (before - before.mean())[:3] + drift
        level = p[f"{F}.level.rho"] * before.mean() + p[f"{F}.level.drift"]
        return -norm.logpdf(now.mean(), level, p[f"{F}.level.sd"]) - np.sum(
            norm.logpdf((now - now.mean())[:3], pattern, p[f"{F}.pattern.sd"])
        )

    def survey(y, n, z):
        alive, observed = n * np.exp(-z / 2), STOCK.survey[y]
        fish = np.array(
            [alive[0] ** p[f"{SURVEY}.power_at_age[age 1]"], *alive[1:3], sum(alive[3:])]
        )
        predicted = p[f"{SURVEY}.catchability_at_age"] * fish
        link = p[f"{SURVEY}.errors.variance_link"]
        sd = np.sqrt(np.log1p(p[f"{SURVEY}.errors.sd"] * predicted ** (link - 1)))
        gaps = [p[f"{SURVEY}.errors.distance[{ages}]"] for ages in ("age 1", *["ages 2-3"] * 2)]
        places = np.cumsum([0, *gaps])
        pooled = np.array([*observed[:3], sum(observed[3:])])
        return pooled, predicted, sd, 0.5 ** np.abs(np.subtract.outer(places, places))

    model.f, model.survey, model.eggs_sd = f, survey, lambda: 0.3
    model.eggs = lambda n, z, f, spawning: (
        p["indices.eggs.catchability"] * np.sum((n * np.exp(-0.75 * z) * BIOLOGY.weight)[1:])
    )
    return model


def independent(p):
    model = usual(p)
    model.plus, model.f = False, walk([p[f"{F}.sd"]] * 4, np.eye(4))
    model.eggs = lambda n, z, f, spawning: p["indices.eggs.catchability"] * n[1]
    return model


CASES = {
    usual: {},
    independent: {
        "ages.plus": False,
        f"{F}.correlation": "none",
        "indices.eggs": {"measure": "numbers", "ages": [2]},
    },
    shared_and_weighted: {
        "recruitment": {"curve": "hockey_stick", "lag": 2, "breakpoint": {"start": 1500}},
        "survival.sd": [{"ages": 2, "shared": "recruitment"}, "ages 3-5"],
        F: {"correlation": "equal", "sd": ["ages 1, 3", "ages 2, 4-5"]},
        f"{CATCH}.multiplier": [{"years": "1994-1995", "ages": [1, 2]}],
        f"{CATCH}.errors": {
            "sd": ["age 1", {"ages": "2-5", "shared": "old"}],
            "weights": "weights.csv",
            "extra_sd": ["years 1991-1992"],
        },
        SURVEY: {"timing": "average", "catchability_at_age": {"start": 0.01}},
        f"{SURVEY}.errors": {"correlation": "unstructured", "sd": {"shared": "old"}},
        "indices.eggs": {"measure": "fishable_biomass", "catchability_power": {"start": 0.9}},
    },
    separable_and_linked: {
        "recruitment": {"curve": "mean", "periods": ["years 1991-1995", "years 1996-2030"]},
        f"{F}.correlation": None,
        f"{F}.form": "separable",
        SURVEY: {
            "ages": {"first": 1, "last": 4, "plus": True},
            "catchability_at_age": {"start": 0.01},
            "power_at_age": ["age 1"],
        },
        f"{SURVEY}.errors": {"distance": ["age 1", "ages 2-3"], "variance_link": {}},
        "indices.eggs.errors": None,
        "indices.eggs": {"measure": "biomass", "timing": 0.75, "ages": [2, 3, 4, 5], "sd": 0.3},
    },
}


def by_loops(model, p):
    """The joint negative log-likelihood, from the spec of Nielsen and Berg (2014)."""
    n = np.array([[p[f"numbers[{y}, age {a}]"] for a in STOCK.ages] for y in YEARS])
    f = np.array([[p[f"{F[:-7]}[{y}, {ages}]"] for ages in F_STATES] for y in YEARS])
    at_age = f[:, [0, 1, 2, 3, 3]]
    z, total = at_age + toy.M, model.constant
    spawning = n * np.exp(-toy.SPAWNING_TIME * z) @ (BIOLOGY.maturity * BIOLOGY.weight)

    def observed(values, predicted, sd, correlation):
        covariance = np.outer(sd, sd) * np.where(apart(len(sd)), correlation, 1)
        seen = ~np.isnan(values)
        logs = np.log(values[seen]), np.log(predicted[seen])
        return -multivariate_normal.logpdf(*logs, covariance[np.ix_(seen, seen)])

    for y in range(len(YEARS)):
        if y > 0:
            alive = n[y - 1] * np.exp(-z[y - 1])
            expected = np.log([*alive[:3], alive[3] + model.plus * alive[4]])
            total -= norm.logpdf(np.log(n[y, 1:]), expected, model.survival_sd()).sum()
            recruits = model.recruits(y, n, spawning)
            total -= norm.logpdf(np.log(n[y, 0]), recruits, p["recruitment.sigma"])
            total += model.f(np.log(f[y - 1]), np.log(f[y]))
        if y < len(YEARS) - 1:
            total += observed(*model.catch(y, n[y] * at_age[y] / z[y] * -np.expm1(-z[y])))
        total += observed(*model.survey(y, n[y], z[y]))
        eggs = model.eggs(n[y], z[y], at_age[y], spawning[y])
        total -= norm.logpdf(np.log(STOCK.eggs[y]), np.log(eggs), model.eggs_sd())
    return total


@pytest.fixture(scope="module", params=CASES, ids=lambda case: case.__name__)
def case(request, tmp_path_factory):
    """The loops' parts, the model, and a vector in which no two parameters are alike."""
    files = toy.tables(STOCK) | {"weights.csv": WEIGHTS}
    path = toy.write_stock(tmp_path_factory.mktemp("case"), toy.config_for(YEARS), files)
    model = build_problem(scam.load(path).with_changes(CASES[request.param])).model
    table, vector = model.parameters, model.parameters.start.copy()
    vector[table.is_state] = np.log(np.hstack([STOCK.numbers, STOCK.f[:, :4]])).ravel()
    vector += table.free * np.random.default_rng(2).normal(0, 0.1, len(vector))
    return request.param, model, vector


def test_the_joint_objective_is_that_of_the_loops(case):
    parts, model, vector = case
    p = dict(zip(model.parameters.names, model.parameters.natural(vector), strict=True))
    ours = jax.jit(objective, static_argnums=0)(model.structure, vector, model.data)
    assert ours == approx(by_loops(parts(p), p), rel=1e-11)


@pytest.mark.slow
def test_a_few_passes_give_the_whole_hessian_of_the_states(case):
    _, model, vector = case
    check_passes(model, vector)


def test_the_passes_do_not_grow_with_the_ages(tmp_path):
    stock = toy.simulate(years=3, ages=20)
    config = toy.config_for(stock.years, stock.ages)
    del config["indices"]["eggs"]
    model = build_problem(scam.load(toy.write_stock(tmp_path, config, toy.tables(stock)))).model
    # A row has numbers and F at three neighbouring ages, in each of three years.
    assert passes(model.structure).columns.shape[1] == 3 * 39
    assert len(passes(model.structure).columns) <= 24
