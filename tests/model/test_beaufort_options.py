"""Lengths and the options that came from BAM, all at once, against loops written out by hand."""

import numpy as np
import pytest
import stocks
from pytest import approx
from scipy import integrate, special, stats
from stocks import AGES, MATURITY, WEIGHT, YEARS, M, per_recruit

import scam
from scam.estimation.runtime import compiled
from scam.fitting import programs
from scam.fitting.problem import build_problem
from scam.model.likelihood import components

EDGES = np.array([0, 20, 30, 40, 50, np.inf])
MEANS = np.outer(np.linspace(0.9, 1.1, 20), [15, 26, 35, 42, 47, 51]).round(1)
READ = 0.8 * np.eye(6) + 0.1 * np.eye(6, k=1) + 0.1 * np.eye(6, k=-1)
READ[0, 0] = READ[5, 5] = 0.9
EGGS = WEIGHT * 1.3
LENGTHS = {"file": "lengths.csv", "sample_size": 50, "bins": "lower"}
CHANGES = {
    "length_at_age": {
        "curve": {
            "asymptotic_length": {"start": 60},
            "growth_rate": {"start": 0.3},
            "age_at_zero": {"start": 0.1},
            "time_of_year": 0.25,
        },
        "yearly": {"mean": "means.csv", "cv": {"start": 0.2}},
    },
    "recruitment": {
        "sigma": {"start": 0.4},
        "year_correlation": {"start": 0.5},
        "random_effects": False,
        "sum_to_zero": True,
        "penalty_centre": "bias_corrected",
        "deviation_years": {"first": 2004, "all_but_last": 2},
        "mean_multiplier": "lognormal",
        "early_multiplier": {"start": 0.8},
        "recent_mean": 3,
        "early_penalty": {"years": 2, "sd": 0.5},
        "late_penalty": {"years": 3, "sd": 0.25, "likelihood_weight": 2},
        "fecundity": EGGS.tolist(),
    },
    "initial": {
        "form": "on_curve",
        "f": {"start": 0.15},
        "f_years": 3,
        "f_fleets": ["trawl", "lines"],
        "within_first_year": "initial_f",
        "deviations": {},
        "deviation_penalty": {"sd": 0.7},
    },
    "fleets.trawl.selectivity": [
        {"form": "offset_double_logistic", "rescale": True, "flat_from": 5, "name": "early"},
        {"from": 2008, "form": "logistic", "age_50": {}, "parameters_from": "early", "name": "mid"},
        {"from": 2014, "form": "length_double_logistic", "length_at_age": "curve"},
    ],
    "fleets.trawl.age_composition": {
        "ageing_error": {"matrix": "read.csv"},
        "pooled_years": [{"year": 2005, "years": [2004, 2009], "weights": [1, 3]}],
    },
    "fleets.trawl.length_composition": {**LENGTHS, "length_at_age": "curve"},
    "fleets.lines": {
        "landings": {"file": "late.csv", "cv": 0.1},
        "selectivity": {"form": "envelope", "of": ["early", "mid"]},
        "fishing_mortality": {"before_data": 2},
    },
    "fleets.thrown back": {
        "dead_discards": {"file": "landings.csv", "cv": 0.1, "measure": "numbers"},
        "selectivity": {
            "form": "size_limit",
            "limit": 33,
            "length_at_age": "curve",
            "at_ages": [{"ages": 1, "logit": {}}, {"ages": 2, "value": 1}],
        },
    },
    "indices.survey.selectivity": {"form": "normal_limb", "peak_age": 3},
    "indices.survey.length_composition": {
        **LENGTHS,
        "length_at_age": [{"curve": "curve"}, {"from": 2011, "curve": "yearly"}],
    },
    "reference_points": {
        "fleet_share_years": 3,
        "current_f_years": 3,
        "percent_recruits": "unfished",
    },
}


@compiled.seldom_run
def evaluated(static, vector, data, settings):
    now, advice = programs.evaluate(static, vector, data, settings)
    return {
        "numbers": now.population.numbers,
        "predicted": now.predicted,
        "components": components(static[0], now, data, vector),
        "series": advice.series,
        "points": {name: root.or_nan() for name, root in advice.points.items()},
    }


def files():
    tables = stocks.tables(stocks.simulate())
    return tables | {
        "lengths.csv": [["year", 10, 20, 30, 40, 50], *([y, 5, 10, 20, 10, 5] for y in YEARS)],
        "means.csv": [["year", *AGES], *([y, *row] for y, row in zip(YEARS, MEANS, strict=True))],
        "read.csv": [["age", *AGES], *([a, *row] for a, row in zip(AGES, READ, strict=True))],
        "late.csv": [["year", "landings"], *([y, 30] for y in YEARS[4:])],
    }


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return stocks.write_stock(tmp_path_factory.mktemp("options"), files=files())


@pytest.fixture(
    scope="module", params=["beverton_holt", pytest.param("mean", marks=pytest.mark.slow)]
)
def case(path, request):
    problem = build_problem(scam.load(path, CHANGES | {"recruitment.curve": request.param}))
    model, table = problem.model, problem.model.parameters
    vector = table.start + np.random.default_rng(3).uniform(0, 0.3, len(table.names)) * table.free
    vector[table.slices["scale"]] += 6
    vector[table.slices["fishing"]] -= 1
    found = compiled.call(evaluated, problem.static, vector, model.data, problem.settings)
    found["components"] = dict(zip(model.components, found["components"], strict=True))
    found["predicted"] = {
        each.label: found["predicted"][stack.name][row]
        for each, (stack, row) in zip(model.stock.observations, model.places, strict=True)
    }
    values = dict(zip(table.names, table.natural(vector), strict=True))
    return found, ByHand(values, request.param)


class ByHand:
    """The model, from parameter values by name."""

    def __init__(self, p, curve):
        self.p, self.h = p, 0.75 if curve == "beverton_holt" else 1.0
        linf, k, t0 = self.of("length_at_age.curve", "asymptotic_length growth_rate age_at_zero")
        self.mean, self.cv = (
            linf * (1 - np.exp(-k * (AGES + 0.25 - t0))),
            p["length_at_age.curve.cv"],
        )
        self.selectivities()
        fleets = ("trawl", "lines", "thrown back")
        self.f = np.array(
            [[p[f"fleets.{k}.fishing_mortality[{y}]"] for y in YEARS] for k in fleets]
        )
        self.f[1, :4] = np.sqrt(self.f[1, 4] * self.f[1, 5])
        self.fishing = self.f[..., None] * self.selectivity
        self.z = M + self.fishing.sum(axis=0)
        self.population()

    def of(self, key, names):
        return [self.p[f"{key}.{name}"] for name in names.split()]

    def by_length(self, length):
        key, names = "fleets.trawl.selectivity.2", "length_50 slope falling_length_50 falling_slope"
        half, slope, falling, down = self.of(key, names)
        return special.expit(slope * (length - half)) * special.expit(down * (falling - length))

    def selected_between(self, low, high):
        """For each age, the share of its fish that lie between two lengths and are selected."""

        def one(mean):
            own = stats.norm(mean, self.cv * mean)
            ends = max(low, 0.2 * mean), min(high, 1.8 * mean)
            if ends[0] >= ends[1]:
                return 0.0
            return integrate.quad(lambda x: own.pdf(x) * self.by_length(x), *ends)[0]

        return np.array([one(mean) for mean in self.mean])

    def selectivities(self):
        key = "fleets.trawl.selectivity"
        half, slope, offset, down = self.of(f"{key}.0", "age_50 slope falling_offset falling_slope")
        early = special.expit(slope * (AGES - half)) * special.expit(down * (half + offset - AGES))
        early[5] = early[4]
        early /= early.max()
        mid = special.expit(slope * (AGES - self.p[f"{key}.1.age_50"]))
        small = stats.norm(self.mean, self.cv * self.mean)
        small = small.cdf(33) - small.cdf(0)
        small[:2] = special.expit(self.p["fleets.thrown back.selectivity.0.at_ages.0.logit"]), 1
        trawl = [early] * 7 + [mid] * 6 + [self.selected_between(0, np.inf)] * 7
        self.selectivity = np.array([trawl, [np.maximum(early, mid)] * 20, [small] * 20])
        half, slope, width = self.of("indices.survey.selectivity.0", "age_50 slope width")
        limb = np.exp(-(((AGES - 3) / width) ** 2))
        self.survey = np.where(AGES < 3, special.expit(slope * (AGES - half)), limb)

    def per_recruit(self, z, size):
        return per_recruit(z) @ (MATURITY * size * np.exp(-0.25 * z))

    def equilibrium(self, phi, multiplier):
        h, r0 = self.h, self.p["recruitment.unfished_recruits"]
        return r0 * (4 * h * multiplier * phi - (1 - h) * self.phi0) / ((5 * h - 1) * phi)

    def population(self):
        p, h = self.p, self.h
        self.sigma, self.rho, r0 = self.of(
            "recruitment", "sigma year_correlation unfished_recruits"
        )
        self.d = np.array([p[f"recruitment.deviations[{year}]"] for year in range(2004, 2019)])
        self.pinned, self.d = self.d.sum() ** 2 / 2, self.d - self.d.mean()
        self.multiplier = np.exp(self.sigma**2 / (1 - self.rho**2) / 2)
        early, self.phi0 = p["recruitment.early_multiplier"], self.per_recruit(np.full(6, M), EGGS)
        first = stats.gmean([self.f[0, :3], self.f[1, 4:7]], axis=1)
        self.decay = self.z.copy()
        self.decay[0] = M + p["initial.f"] * first @ self.selectivity[:2, 0] / first.sum()
        self.older = np.array([p[f"initial.deviations[age {age}]"] for age in AGES[1:]])
        start = self.equilibrium(self.per_recruit(self.decay[0], EGGS), early)
        numbers = [start * per_recruit(self.decay[0]) * np.exp([0, *self.older])]
        output = MATURITY * WEIGHT * np.exp(-0.25 * self.decay)
        for at, year in enumerate(YEARS[1:]):
            spawners, alive = numbers[-1] @ output[at], numbers[-1] * np.exp(-self.z[at])
            recruits = 4 * h * r0 * spawners / (r0 * self.phi0 * (1 - h) + (5 * h - 1) * spawners)
            if year > 2018:
                recruits = np.mean([row[0] for row in numbers[15:18]])
            else:
                recruits *= early if year < 2004 else np.exp(self.d[year - 2004])
            numbers.append(np.array([recruits, *alive[:-2], alive[-2] + alive[-1]]))
        self.numbers = np.array(numbers)
        self.spawning = (self.numbers * output).sum(axis=1)
        self.catch = self.fishing * self.numbers * (1 - np.exp(-self.z)) / self.z
        self.surveyed = self.numbers * np.exp(-0.5 * self.decay) * self.survey


def key_of(mean, cv):
    below = stats.norm(mean[:, None], cv * mean[:, None]).cdf(EDGES)
    return np.diff(below) / (1 - below[:, :1])


def shares(values):
    return values / values.sum(axis=-1, keepdims=True)


# Selectivity by length is summed over narrow cells, and integrated exactly here.
CELLS = 2e-4


def test_numbers_and_totals(case):
    found, hand = case
    assert found["numbers"][:14] == approx(hand.numbers[:14], rel=1e-10)
    assert found["numbers"] == approx(hand.numbers, rel=CELLS)
    assert found["series"]["spawning_output"] == approx(hand.spawning, rel=CELLS)
    expected = {
        "trawl landings": hand.catch[0] @ WEIGHT,
        "lines landings": hand.catch[1] @ WEIGHT,
        "thrown back discards": hand.catch[2].sum(axis=1),
        "survey index": hand.p["indices.survey.catchability"] * hand.surveyed.sum(axis=1),
    }
    for label, values in expected.items():
        assert found["predicted"][label][:, 0] == approx(values, rel=CELLS), label
    assert found["series"]["landings"] == approx(hand.catch[:2].sum(axis=0) @ WEIGHT, rel=CELLS)


def test_ages_are_misread_and_then_pooled(case):
    found, hand = case
    read = shares(hand.catch[0]) @ READ
    read[4] = 0.25 * read[3] + 0.75 * read[8]
    assert found["predicted"]["trawl landings ages"] == approx(read, abs=CELLS)
    assert found["predicted"]["trawl landings ages"][:13] == approx(read[:13], rel=1e-9)


def test_lengths_follow_each_years_curve(case):
    found, hand = case
    keys = [key_of(hand.mean, hand.cv)] * 10
    keys += [key_of(mean, hand.p["length_at_age.yearly.cv"]) for mean in MEANS[10:]]
    expected = shares(np.einsum("ya,yab->yb", hand.surveyed, keys))
    assert found["predicted"]["survey index lengths"] == approx(expected, rel=CELLS)


def test_selectivity_by_length_takes_the_longer_fish_of_an_age(case):
    found, hand = case
    plain = shares(hand.catch[0] @ key_of(hand.mean, hand.cv))
    key = np.array([hand.selected_between(*ends) for ends in zip(EDGES, EDGES[1:], strict=False)]).T
    selected = shares(hand.catch[0] @ shares(key))
    predicted = found["predicted"]["trawl landings lengths"]
    assert predicted[:13] == approx(plain[:13], rel=1e-9)
    assert predicted[13:] == approx(selected[13:], abs=CELLS)
    assert np.abs(selected - plain)[13:].max() > 50 * CELLS


def test_penalties(case):
    found, hand = case
    d, sigma, rho = hand.d, hand.sigma, hand.rho
    innovations = np.array([d[0] * np.sqrt(1 - rho**2), *(d[1:] - rho * d[:-1])]) + sigma**2 / 2
    density = innovations @ innovations / (2 * sigma**2) + 15 * np.log(sigma)
    expected = {
        "recruitment": density - np.log(1 - rho**2) / 2 + hand.pinned,
        "early recruitment": d[:2] @ d[:2] / (2 * 0.5**2),
        "late recruitment": 2 * d[-3:] @ d[-3:] / (2 * 0.25**2),
        "initial numbers": hand.older @ hand.older / (2 * 0.7**2),
    }
    assert {name: found["components"][name] for name in expected} == approx(expected)


def test_benchmarks_take_mean_recruitment_and_leave_discards_out_of_yield(case):
    found, hand = case
    by_fleet = stats.gmean(hand.f[:, -3:], axis=1)[:, None] * hand.selectivity[:, -1]
    by_fleet /= by_fleet.sum(axis=0).max()
    f = np.arange(0, 2, 0.0005)
    z = M + f[:, None] * by_fleet.sum(axis=0)
    phi = np.array([hand.per_recruit(own, WEIGHT) for own in z])
    landed = f[:, None] * by_fleet[:2].sum(axis=0) * (1 - np.exp(-z)) / z
    recruits = hand.equilibrium(phi, hand.multiplier)
    yields = recruits * ((np.array([per_recruit(own) for own in z]) * landed) @ WEIGHT)
    best, points = yields.argmax(), found["points"]
    assert 0 < best < len(f) - 1
    assert points["f_msy"] == approx(f[best], abs=0.001)
    assert points["msy"] == approx(yields[best], rel=CELLS)
    assert points["spawning_msy"] == approx((recruits * phi)[best], rel=0.002)
    unfished = hand.p["recruitment.unfished_recruits"] * hand.multiplier * phi[0]
    assert points["spawning_percent"] == approx([0.3 * unfished, 0.4 * unfished])
    assert points["f_terminal"] == approx(stats.gmean((hand.z - M).max(axis=1)[-3:]), rel=CELLS)


SELECTIVITY = "fleets.trawl.selectivity"
CURVE = {"asymptotic_length": 60, "growth_rate": 0.3, "age_at_zero": 0}
LIMIT = {"form": "size_limit", "limit": 30}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"length_at_age.a": {"asymptotic_length": 60}}, "give asymptotic_length, growth_rate"),
        ({"length_at_age.a": CURVE | {"asymptotic_length": {}}}, "needs a start"),
        ({"length_at_age.a": CURVE | {"age_at_zero": 1.5}}, "age_at_zero: .*youngest"),
        ({"length_at_age.a": {"mean": [0, 1, 2, 3, 4, 5]}}, "give a value above 0"),
        ({SELECTIVITY: "length_logistic"}, "add length_at_age"),
        ({SELECTIVITY: LIMIT, "length_at_age": {"a": CURVE, "b": CURVE}}, "one of a, b"),
        ({SELECTIVITY: LIMIT, "length_at_age.a.mean": "means.csv"}, "changes by year"),
        ({SELECTIVITY: {"form": "normal_limb"}}, "needs peak_age as a number"),
        ({SELECTIVITY: {"form": "envelope", "of": ["x"]}}, "no block has the name 'x'"),
        ({SELECTIVITY: {"form": "envelope", "of": ["x"], "name": "x"}}, "is an envelope"),
        ({SELECTIVITY: {"form": "logistic", "flat_from": 9}}, "flat_from is not an age"),
        ({SELECTIVITY: {"form": "logistic", "parameters_from": "x", "name": "x"}}, "that owns"),
        ({"fleets.trawl.dead_discards": {"file": "late.csv"}}, "a fleet of their own"),
        ({"recruitment.deviation_years": {"first": 2030}}, "leaves too few"),
        ({"recruitment.recent_mean": 3}, "needs deviation_years"),
        ({"recruitment": {"deviation_years": {"first": 2019}, "recent_mean": 3}}, "than the 2"),
        ({"recruitment": {"mean_multiplier": 1.1, "bias_correction": True}}, "not both"),
        ({"initial.deviations": {}}, "needs form: on_curve"),
        ({"initial": {"form": "on_curve", "f_years": 3, "f_fleets": ["x"]}}, "no fleet 'x'"),
        ({"survival": {}, "initial.form": "on_curve"}, "initial.form: is for a model whose only"),
        (
            {"recruitment": {"year_correlation": {}, "deviation_years": {"first": 2005}}},
            "deviation_years: .*random_effects: false",
        ),
    ],
)
def test_refusals_name_the_key_and_the_remedy(path, changes, message):
    with pytest.raises(scam.InputError, match=message):
        build_problem(scam.load(path, changes))
