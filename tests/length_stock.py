"""A stock that is sampled by length, simulated by NumPy and SciPy with no code from scam.

Thirty years and ages 1-10+. A trawl lands the longer fish, a shrimp fishery kills short ones, and a
survey takes nearly all. Each sampled fish has a true age, a length drawn about that age's mean, and
an age that is read with error. `python tests/length_stock.py` writes the shipped example's tables.
"""

import csv
from pathlib import Path
from types import SimpleNamespace

import numpy as np
from scipy import integrate, special, stats

ROOT = Path(__file__).parents[1]
EXAMPLE, DATA = ROOT / "configs" / "simulated-lengths.yaml", ROOT / "data" / "simulated-lengths"
YEARS, AGES = np.arange(1995, 2025), np.arange(1, 11)
GROWTH = {"asymptotic_length": 80.0, "growth_rate": 0.25, "age_at_zero": -0.3, "cv": 0.09}
MEAN = 80.0 * (1 - np.exp(-0.25 * (AGES + 0.5 + 0.3)))
WEIGHT = np.round(1e-5 * MEAN**3, 2)
MATURITY = np.array([0.0, 0.1, 0.5, 0.9, *[1.0] * 6])
M, R0, STEEPNESS, SIGMA, Q = 0.25, 5000.0, 0.8, 0.5, 0.01
AGEING_SD = np.round(0.2 + 0.08 * AGES, 2)
LOWER_EDGES = np.arange(18, 88, 3)
# The length at half selection, and the slope, which is negative where short fish are taken.
SELECTIVITY = {"trawl": (44.0, 0.3), "shrimp": (34.0, -0.35), "survey": (27.0, 0.25)}
MEASURED, AGED = 400, 150
AGED_FROM, POOLED = 2005, (2012, 2013, 2014)


def selected(name, length):
    half, slope = SELECTIVITY[name]
    return special.expit(slope * (length - half))


def at_age(name):
    def one(mean):
        density = stats.norm(mean, GROWTH["cv"] * mean).pdf
        return integrate.quad(lambda x: density(x) * selected(name, x), 0, 2 * mean)[0]

    return np.array([one(mean) for mean in MEAN])


AT_AGE = {name: at_age(name) for name in SELECTIVITY}


def per_recruit(z):
    alive = np.concatenate([[1.0], np.exp(-np.cumsum(z[:-1]))])
    alive[-1] /= 1 - np.exp(-z[-1])
    return alive


def caught(generator, name, available, count):
    """The ages and lengths of fish that meet the gear, until it has kept ``count`` of them."""
    ages = generator.choice(len(AGES), 40 * count, p=available / available.sum())
    lengths = generator.normal(MEAN[ages], GROWTH["cv"] * MEAN[ages])
    kept = np.flatnonzero(generator.random(len(ages)) < selected(name, lengths))[:count]
    assert len(kept) == count
    return ages[kept], lengths[kept]


def measured(generator, name, available, count=MEASURED):
    lengths = caught(generator, name, available, count)[1]
    return np.bincount(np.digitize(lengths, LOWER_EDGES[1:]), minlength=len(LOWER_EDGES))


def aged(generator, name, available):
    ages = caught(generator, name, available, AGED)[0]
    read = np.round(generator.normal(ages, AGEING_SD[ages])).clip(0, len(AGES) - 1)
    return np.bincount(read.astype(int), minlength=len(AGES))


def simulate(seed=1, rho=0.0):
    """The true population, and the rows of each table. ``rho`` correlates successive recruits."""
    generator = np.random.default_rng(seed)
    f = {
        "trawl": np.interp(YEARS, [1995, 2010, 2024], [0.1, 0.55, 0.25]),
        "shrimp": np.interp(YEARS, [1995, 2024], [0.2, 0.1]),
    }
    fishing = {name: f[name][:, None] * AT_AGE[name] for name in f}
    z, output, h = M + fishing["trawl"] + fishing["shrimp"], MATURITY * WEIGHT, STEEPNESS
    phi0, phi = per_recruit(np.full(len(AGES), M)) @ output, per_recruit(z[0]) @ output
    numbers = [per_recruit(z[0]) * R0 * (4 * h * phi - (1 - h) * phi0) / ((5 * h - 1) * phi)]
    deviations = SIGMA * generator.standard_normal(len(YEARS))
    deviations[0] /= np.sqrt(1 - rho**2)
    for year in range(1, len(YEARS)):
        deviations[year] += rho * deviations[year - 1]
    factors = np.exp(deviations)
    numbers[0][0] *= factors[0]
    for year in range(len(YEARS) - 1):
        spawners, alive = numbers[-1] @ output, numbers[-1] * np.exp(-z[year])
        recruits = 4 * h * R0 * spawners / (R0 * phi0 * (1 - h) + (5 * h - 1) * spawners)
        numbers.append(np.array([recruits * factors[year + 1], *alive[:-2], alive[-2] + alive[-1]]))
    numbers = np.array(numbers)
    mean_numbers, mid_year = numbers * (1 - np.exp(-z)) / z, numbers * np.exp(-0.5 * z)

    def totals(column, values, cv):
        noise = np.sqrt(np.log1p(cv**2)) * generator.standard_normal(len(values))
        return [["year", column], *zip(YEARS, np.round(values * np.exp(noise), 2), strict=True)]

    def table(names, rows):
        return [["year", *names], *([year, *counts] for year, counts in rows)]

    bins = [f"{low}-{low + 3}" for low in LOWER_EDGES]
    bins[0], bins[-1] = f"<{LOWER_EDGES[1]}", f"{LOWER_EDGES[-1]}+"
    ages = [f"age{age}" for age in AGES[:-1]] + [f"age{AGES[-1]}+"]
    tables = {
        "landings.csv": totals("landings", (mean_numbers * fishing["trawl"]) @ WEIGHT, 0.05),
        "discards.csv": totals("discards", (mean_numbers * fishing["shrimp"]).sum(axis=1), 0.1),
        "survey.csv": totals("index", Q * mid_year @ AT_AGE["survey"], 0.15),
    }
    for name, available in [("trawl", mean_numbers), ("survey", mid_year)]:
        by_year = list(zip(YEARS, available, strict=True))
        rows = [(year, measured(generator, name, fish)) for year, fish in by_year]
        tables[f"{name}_lengths.csv"] = table(bins, rows)
        rows = [(year, aged(generator, name, fish)) for year, fish in by_year if year >= AGED_FROM]
        tables[f"{name}_ages.csv"] = table(ages, rows)
    # Observers measured 100 discards in each of three years, and only the sum was kept.
    pooled = sum(measured(generator, "shrimp", mean_numbers[y - YEARS[0]], 100) for y in POOLED)
    tables["discard_lengths.csv"] = table(bins, [(POOLED[1], pooled)])
    truth = {
        "recruits": numbers[:, 0],
        "spawning_output": numbers @ output,
        "full_f": (z - M).max(axis=1),
    }
    rounded = (np.round(values, 4) for values in truth.values())
    tables["truth.csv"] = [["year", *truth], *zip(YEARS, *rounded, strict=True)]
    return SimpleNamespace(**truth, deviations=deviations, tables=tables)


def write_tables(folder, stock):
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in stock.tables.items():
        with (folder / name).open("w", newline="") as file:
            csv.writer(file, lineterminator="\n").writerows(rows)


def write_stock(folder, stock):
    """Write the example's YAML with this stock's tables, and return its path."""
    write_tables(folder, stock)
    text = EXAMPLE.read_text(encoding="utf-8").replace("../data/simulated-lengths/", "")
    (folder / "config.yaml").write_text(text, encoding="utf-8")
    return folder / "config.yaml"


WITHOUT_AGES = dict.fromkeys(
    ["fleets.trawl.age_composition", "indices.survey.age_composition", "sensitivities"]
)
CORRELATED = {"recruitment": {"sigma": {}, "year_correlation": {}, "random_effects": False}}

if __name__ == "__main__":
    write_tables(DATA, simulate())
