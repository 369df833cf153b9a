"""A toy state-space stock, simulated by plain NumPy loops that share no code with scam.

Thirty years and ages 1-5+. Recruits and F at age are random walks, and survival is random. The
catch at age ends a year before a survey at age and an index of spawning biomass. Tests that keep
this structure, and change only numbers, share one compiled model.
"""

import copy
from types import SimpleNamespace

import numpy as np
import stocks

YEARS = np.arange(1991, 2021)
AGES = np.arange(1, 6)
M, SPAWNING_TIME, SURVEY_TIME = 0.2, 0.25, 0.5
RECRUITMENT_SD, SURVIVAL_SD = 0.35, 0.15
F_SD, F_RHO = 0.15, 0.7
CATCH_SD, SURVEY_SD, EGGS_SD = 0.15, 0.2, 0.15
SURVEY_DISTANCE = 1.0  # so that neighbouring ages have a correlation of 0.5
EGGS_Q = 0.002
# The variances and correlations, under the names of their parameters.
PARAMETERS = {
    "recruitment.sigma": RECRUITMENT_SD,
    "survival.sd": SURVIVAL_SD,
    "fleets.trawl.fishing_mortality.at_age.sd": F_SD,
    "fleets.trawl.fishing_mortality.at_age.rho": F_RHO,
    "fleets.trawl.landings.errors.sd": CATCH_SD,
    "indices.survey.errors.sd": SURVEY_SD,
    "indices.survey.errors.distance": SURVEY_DISTANCE,
    "indices.eggs.errors.sd": EGGS_SD,
}
# The survey's blank cells, as (row, column) of its table.
MISSING = ((2, 0), (9, 4), (10, 2), (10, 3), (21, 1))


def at_age(ages):
    """Weight, maturity, the first year's F and the survey's q. The two oldest share F and q."""
    grouped = np.minimum(ages, ages[-2])
    return SimpleNamespace(
        weight=np.round(3.0 * (1 - np.exp(-0.45 * ages)) ** 3, 3),
        maturity=np.interp(ages, [1, 2, 3, 4], [0.0, 0.4, 0.9, 1.0]),
        f=0.45 / (1 + np.exp(-1.5 * (grouped - 1.8))),
        q=0.01 / (1 + np.exp(-1.2 * (grouped - 1.5))),
    )


def config_for(years=YEARS, ages=AGES):
    """The model that made the data, with every parameter estimated."""
    biology = at_age(ages)
    return {
        "format": 1,
        "name": "Toy state-space stock",
        "years": {"first": int(years[0]), "last": int(years[-1])},
        "ages": {"first": int(ages[0]), "last": int(ages[-1])},
        "units": {"numbers": "thousands", "weight": "kg", "biomass": "t"},
        "biology": {
            "natural_mortality": M,
            "maturity": biology.maturity.tolist(),
            "weight": biology.weight.tolist(),
            "spawning_time": SPAWNING_TIME,
        },
        "recruitment": {"curve": "random_walk"},
        "survival": {},
        "fleets": {
            "trawl": {
                "landings": {"file": "catch.csv", "measure": "numbers_at_age"},
                "fishing_mortality": {"at_age": {"correlation": "ar1"}},
            }
        },
        "indices": {
            "survey": {
                "file": "survey.csv",
                "measure": "numbers_at_age",
                "timing": SURVEY_TIME,
                "errors": {"correlation": "ar1"},
            },
            "eggs": {"file": "eggs.csv", "measure": "spawning_output", "errors": {}},
        },
    }


CONFIG = config_for()


def correlated(generator, size, rho):
    """Standard normal values whose correlation is ``rho`` to the power of their distance."""
    values = generator.standard_normal(size)
    for i in range(1, size):
        values[i] = rho * values[i - 1] + np.sqrt(1 - rho**2) * values[i]
    return values


def simulate(seed=1, years=30, ages=5, pull=0.0):
    """The true population, and observations of it, over so many ``years`` and ``ages``.

    Each year log F and log recruits return the share ``pull`` of the way to their first values.
    That departs from the fitted model, but keeps a series of centuries within reason.
    """
    generator = np.random.default_rng(seed)
    years, ages = YEARS[0] + np.arange(years), AGES[0] + np.arange(ages)
    biology = at_age(ages)
    log_f, log_n = [np.log(biology.f)], [np.log(1000.0 * stocks.per_recruit(biology.f + M))]
    for _ in years[1:]:
        steps = F_SD * correlated(generator, len(ages) - 1, F_RHO)
        alive = np.exp(log_n[-1] - np.exp(log_f[-1]) - M)
        recruits = log_n[-1][0] + pull * (log_n[0][0] - log_n[-1][0])
        expected = np.array([recruits, *np.log([*alive[:-2], alive[-2] + alive[-1]])])
        sd = np.where(ages == ages[0], RECRUITMENT_SD, SURVIVAL_SD)
        log_n.append(expected + sd * generator.standard_normal(len(ages)))
        log_f.append(log_f[-1] + pull * (log_f[0] - log_f[-1]) + np.append(steps, steps[-1]))
    numbers, f = np.exp(log_n), np.exp(log_f)
    z = f + M
    catch = numbers * f / z * (1 - np.exp(-z))
    spawning = numbers * np.exp(-SPAWNING_TIME * z) @ (biology.maturity * biology.weight)
    errors = np.array([correlated(generator, len(ages), 0.5**SURVEY_DISTANCE) for _ in years])
    survey = biology.q * numbers * np.exp(-SURVEY_TIME * z + SURVEY_SD * errors)
    for row, column in MISSING:
        survey[row : row + 1, column : column + 1] = np.nan
    return SimpleNamespace(
        years=years,
        ages=ages,
        numbers=numbers,
        f=f,
        catch=catch,
        spawning_output=spawning,
        q=biology.q,
        observed_catch=(catch * np.exp(CATCH_SD * generator.standard_normal(catch.shape)))[:-1],
        survey=survey,
        eggs=EGGS_Q * spawning * np.exp(EGGS_SD * generator.standard_normal(len(years))),
    )


def tables(stock):
    """Each file's rows, header first. Edit them before ``write_stock`` to make a case."""

    def by_age(values):
        rows = [["" if np.isnan(value) else value for value in row] for row in values]
        header = ["year", *(f"age{age}" for age in stock.ages)]
        return [header, *([year, *row] for year, row in zip(stock.years, rows, strict=False))]

    return {
        "catch.csv": by_age(stock.observed_catch),
        "survey.csv": by_age(stock.survey),
        "eggs.csv": [["year", "index"], *map(list, zip(stock.years, stock.eggs, strict=True))],
    }


def toy_config():
    return copy.deepcopy(CONFIG)


def write_stock(folder, config=None, files=None):
    """Write config.yaml and the tables, and return the YAML's path."""
    return stocks.write_stock(folder, config or CONFIG, files or tables(simulate()))
