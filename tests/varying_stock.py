"""A toy stock whose survival, selectivity and recruits vary, by loops with none of scam's code.

Thirty years, ages 1-5+, one fleet and one survey, with logistic-normal ages. Temperature, which is
observed from 1986 to 2021, sets recruitment a year later.
"""

import copy
from types import SimpleNamespace

import numpy as np
from stocks import write_stock as write_files

YEARS, AGES, COVARIATE_YEARS = np.arange(1991, 2021), np.arange(1, 6), np.arange(1986, 2022)
M, WEIGHT, MATURITY = 0.3, np.array([0.2, 0.6, 1.1, 1.6, 2.2]), np.array([0, 0.4, 0.9, 1, 1])
SLOPE, TEMPERATURE_SD, SAMPLE = 0.5, 0.3, 100
AGES_OF = {"likelihood": "logistic_normal", "sample_size": SAMPLE}
PARAMETERS = {
    "covariates.temperature.recruitment.slope": SLOPE,
    "recruitment.sigma": 0.35,
    "survival.sd": 0.25,
    "survival.year_correlation": 0.4,
    "fleets.trawl.selectivity.0.deviations.sd": 0.5,
    "fleets.trawl.age_composition.theta": 2.0,
}

CONFIG = {
    "format": 1,
    "name": "Varying stock",
    "years": {"first": 1991, "last": 2020},
    "ages": {"first": 1, "last": 5},
    "biology": {"natural_mortality": M, "maturity": MATURITY.tolist(), "weight": WEIGHT.tolist()},
    "recruitment": {"curve": "mean"},
    "survival": {"year_correlation": {}},
    "initial": {"form": "free"},
    "fleets": {
        "trawl": {
            "landings": {"file": "landings.csv", "sd": 0.05},
            "age_composition": {"file": "trawl_ages.csv", **AGES_OF},
            "selectivity": {
                "form": "by_age",
                "fully_selected": [3, 4, 5],
                "deviations": {"shared": True},
            },
        }
    },
    "indices": {
        "survey": {
            "file": "survey.csv",
            "sd": 0.15,
            "timing": 0.5,
            "age_composition": {"file": "survey_ages.csv", "theta": 2.0, **AGES_OF},
        }
    },
    "covariates": {
        "temperature": {"file": "temperature.csv", "centre": 10, "recruitment": {"lag": 1}}
    },
    "likelihood": {"constants": "full"},
}


def autoregression(generator, rho, sd, shape):
    values = sd * generator.standard_normal(shape)
    values[0] /= np.sqrt(1 - rho**2)
    for year in range(1, len(values)):
        values[year] += rho * values[year - 1]
    return values


def simulate(seed=1):
    """The true population, and observations of it."""
    generator, years = np.random.default_rng(seed), len(YEARS)
    temperature = 10 + autoregression(generator, 0.5, 0.8, len(COVARIATE_YEARS))
    logits = np.array([[-2.0, 0.0]]) + 0.5 * generator.standard_normal((years, 1))
    selectivity = np.hstack([1 / (1 + np.exp(-logits)), np.ones((years, 3))])
    fishing = np.interp(YEARS, [1991, 2005, 2020], [0.3, 0.8, 0.4])[:, None] * selectivity
    z, survival = fishing + M, autoregression(generator, 0.4, 0.25, (years, 4))
    numbers = [1000 * np.exp(-0.6 * (AGES - 1))]
    for year in range(1, years):
        alive = numbers[-1] * np.exp(-z[year - 1])
        warmth = temperature[YEARS[year] - 1 - COVARIATE_YEARS[0]] - 10
        recruits = 1000 * np.exp(SLOPE * warmth + 0.35 * generator.standard_normal())
        numbers.append([recruits, *np.exp(survival[year]) * [*alive[:3], alive[3] + alive[4]]])
        numbers[-1] = np.array(numbers[-1])
    numbers = np.array(numbers)
    catch, surveyed = numbers * fishing / z * -np.expm1(-z), numbers * np.exp(-z / 2)

    def noisy(values, sd):
        return values * np.exp(sd * generator.standard_normal(np.shape(values)))

    def sampled(amounts):
        shares = noisy(amounts, np.array([0.2] * 4 + [0]))
        return shares / shares.sum(axis=1, keepdims=True)

    return SimpleNamespace(
        f=fishing,
        spawning_output=numbers @ (MATURITY * WEIGHT),
        numbers=numbers,
        landings=noisy(catch @ WEIGHT, 0.05),
        survey=noisy(0.01 * surveyed.sum(axis=1), 0.15),
        trawl_ages=sampled(catch),
        survey_ages=sampled(surveyed),
        temperature=temperature + TEMPERATURE_SD * generator.standard_normal(len(temperature)),
    )


def tables(stock):
    """Each file's rows, header first."""

    def rows(header, years, *columns):
        return [
            header,
            *([year, *own] for year, own in zip(years, np.column_stack(columns), strict=True)),
        ]

    ages, sd = (
        ["year", *(f"age{age}" for age in AGES)],
        np.full(len(COVARIATE_YEARS), TEMPERATURE_SD),
    )
    return {
        "landings.csv": rows(["year", "landings"], YEARS, stock.landings),
        "survey.csv": rows(["year", "index"], YEARS, stock.survey),
        "trawl_ages.csv": rows(ages, YEARS, stock.trawl_ages),
        "survey_ages.csv": rows(ages, YEARS, stock.survey_ages),
        "temperature.csv": rows(["year", "value", "sd"], COVARIATE_YEARS, stock.temperature, sd),
    }


def config():
    return copy.deepcopy(CONFIG)


def write_stock(folder, settings=None, files=None):
    return write_files(folder, settings or CONFIG, files or tables(simulate()))
