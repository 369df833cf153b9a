"""A toy stock for tests, simulated by plain NumPy loops that share no code with scam.

Twenty years, ages 1-6+, one fleet and one survey, both logistic and both with ages. Tests that
keep this structure, and change only numbers or years, share one compiled model.
"""

import copy
import csv
from types import SimpleNamespace

import numpy as np

from scam.config.yaml_text import dump_yaml

YEARS = np.arange(2001, 2021)
AGES = np.arange(1, 7)
M = 0.3
WEIGHT = np.array([0.2, 0.6, 1.1, 1.6, 2.0, 2.5])
MATURITY = np.array([0.0, 0.3, 0.8, 1.0, 1.0, 1.0])
R0, STEEPNESS, Q = 1000.0, 0.75, 0.01

CONFIG = {
    "format": 1,
    "name": "Toy stock",
    "years": {"first": 2001, "last": 2020},
    "ages": {"first": 1, "last": 6},
    "units": {"numbers": "thousands", "weight": "kg", "biomass": "t"},
    "biology": {
        "natural_mortality": M,
        "maturity": MATURITY.tolist(),
        "weight": WEIGHT.tolist(),
        "spawning_time": 0.25,
    },
    "recruitment": {"steepness": STEEPNESS, "sigma": 0.4},
    "fleets": {
        "trawl": {
            "landings": {"file": "landings.csv", "cv": 0.05},
            "age_composition": {"file": "trawl_ages.csv"},
        }
    },
    "indices": {
        "survey": {
            "file": "survey.csv",
            "cv": 0.15,
            "timing": 0.5,
            "selectivity": "logistic",
            "age_composition": {"file": "survey_ages.csv"},
        }
    },
}


def per_recruit(z):
    alive = np.concatenate([[1.0], np.exp(-np.cumsum(z[:-1]))])
    alive[-1] /= 1 - np.exp(-z[-1])
    return alive


def simulate(seed=1, f=None):
    """The true population, and observations of it with the errors that CONFIG states."""
    generator = np.random.default_rng(seed)
    if f is None:
        f = np.interp(YEARS, [2001, 2012, 2020], [0.15, 0.6, 0.3])
    fishing = f[:, None] / (1 + np.exp(-2.0 * (AGES - 2.5)))
    z = fishing + M
    output = MATURITY * WEIGHT * np.exp(-0.25 * z)
    phi0 = per_recruit(np.full(6, M)) @ (MATURITY * WEIGHT) * np.exp(-0.25 * M)
    phi, h = per_recruit(z[0]) @ output[0], STEEPNESS
    numbers = [per_recruit(z[0]) * R0 * (4 * h * phi - (1 - h) * phi0) / ((5 * h - 1) * phi)]
    for year in range(len(YEARS) - 1):
        spawners, alive = numbers[-1] @ output[year], numbers[-1] * np.exp(-z[year])
        recruits = 4 * h * R0 * spawners / (R0 * phi0 * (1 - h) + (5 * h - 1) * spawners)
        recruits *= np.exp(0.4 * generator.standard_normal())
        numbers.append(np.array([recruits, *alive[:-2], alive[-2] + alive[-1]]))
    numbers = np.array(numbers)
    catch = numbers * fishing / z * (1 - np.exp(-z))
    surveyed = numbers * np.exp(-0.5 * z) / (1 + np.exp(-1.5 * (AGES - 1.5)))

    def noisy(values, cv):
        return values * np.exp(np.sqrt(np.log1p(cv**2)) * generator.standard_normal(len(values)))

    def sampled(amounts):
        return np.array(
            [generator.multinomial(200, r / r.sum()) if r.any() else 0 * AGES for r in amounts]
        )

    return SimpleNamespace(
        full_f=fishing.max(axis=1),
        numbers=numbers,
        catch=catch,
        spawning_output=(numbers * output).sum(axis=1),
        landings=noisy(catch @ WEIGHT, 0.05),
        survey=noisy(Q * surveyed.sum(axis=1), 0.15),
        trawl_ages=sampled(catch),
        survey_ages=sampled(surveyed),
    )


def tables(stock):
    """Each file's rows, header first. Edit them before ``write_stock`` to make a case."""
    header = ["year", *(f"age{age}" for age in AGES), "sample_size"]

    def ages(counts):
        return [header, *([y, *row, 200] for y, row in zip(YEARS, counts, strict=True))]

    return {
        "landings.csv": [["year", "landings"], *map(list, zip(YEARS, stock.landings, strict=True))],
        "survey.csv": [["year", "index"], *map(list, zip(YEARS, stock.survey, strict=True))],
        "trawl_ages.csv": ages(stock.trawl_ages),
        "survey_ages.csv": ages(stock.survey_ages),
    }


def toy_config():
    return copy.deepcopy(CONFIG)


def write_stock(folder, config=None, files=None):
    """Write config.yaml and the tables, and return the YAML's path."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in (files or tables(simulate())).items():
        with (folder / name).open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    (folder / "config.yaml").write_text(dump_yaml(config or CONFIG), encoding="utf-8")
    return folder / "config.yaml"
