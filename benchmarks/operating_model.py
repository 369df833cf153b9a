"""A stock with a known truth, simulated in plain NumPy. It shares no code with scam.

Twenty years are observed, of ages 1 to 6+, by one fleet and one survey. Before them come fifty
unobserved years at the first year's F, and after them five at ``FUTURE_F``. Every year has its
own random recruitment about a Beverton-Holt curve.
"""

import json
from pathlib import Path

import numpy as np

YEARS, AGES = np.arange(2001, 2021), np.arange(1, 7)
BEFORE, AFTER, FUTURE_F = 50, 5, 0.3
WEIGHT = np.array([0.2, 0.6, 1.1, 1.6, 2.0, 2.5])
MATURITY = np.array([0.0, 0.3, 0.8, 1.0, 1.0, 1.0])
R0, SIGMA, M, STEEPNESS = 1000.0, 0.4, 0.3, 0.75
LANDINGS_SD, SURVEY_SD, FISH_AGED = 0.05, 0.15, 100
M_LOG_SD, STEEPNESS_SD = 0.15, 0.1  # of the priors, where there are priors


def logistic(age_50: float, slope: float) -> np.ndarray:
    curve = 1 / (1 + np.exp(-slope * (AGES - age_50)))
    return curve / curve.max()


FLEET, SURVEY = logistic(2.5, 2.0), logistic(2.0, 2.0)


def per_recruit(z: np.ndarray) -> np.ndarray:
    """Numbers at age from one recruit a year, for mortality (..., ages)."""
    alive = np.exp(z - np.cumsum(z, axis=-1))
    alive[..., -1] /= 1 - np.exp(-z[..., -1])
    return alive


def equilibrium_points(m: float, h: float) -> dict[str, float]:
    """Reference points, read off a fine grid of F."""
    f = np.linspace(0, 5, 50_001)
    fishing = f[:, None] * FLEET
    z = m + fishing
    alive = per_recruit(z)
    phi = alive @ (MATURITY * WEIGHT)
    recruits = R0 * (4 * h * phi - (1 - h) * phi[0]) / ((5 * h - 1) * phi)
    caught = recruits * ((alive * fishing / z * (1 - np.exp(-z))) @ WEIGHT)
    best = caught.argmax()
    return {
        "phi0": phi[0],
        "msy": caught[best],
        "f_msy": f[best],
        "spawning_msy": recruits[best] * phi[best],
        "f_30": np.interp(-0.3, -phi / phi[0], f),
        "f_40": np.interp(-0.4, -phi / phi[0], f),
    }


def history(
    f: np.ndarray, m: float, h: float, phi0: float, generator: np.random.Generator
) -> np.ndarray:
    """Numbers at age on 1 January, when the fish spawn, for each year's F."""
    numbers = [R0 * per_recruit(m + f[0] * FLEET)]
    for last_f in f[:-1]:
        spawners = numbers[-1] @ (MATURITY * WEIGHT)
        expected = 4 * h * R0 * spawners / (R0 * phi0 * (1 - h) + (5 * h - 1) * spawners)
        recruits = expected * np.exp(SIGMA * generator.standard_normal())
        alive = numbers[-1] * np.exp(-m - last_f * FLEET)
        numbers.append(np.array([recruits, *alive[:-2], alive[-2] + alive[-1]]))
    return np.array(numbers)


def assessment(priors: bool) -> dict:
    """The YAML document of a model that has the operating model's form."""
    beta = {"distribution": "beta", "mean": STEEPNESS, "sd": STEEPNESS_SD}
    scale = {"prior": {"median": 1.0, "sd": M_LOG_SD}}

    def series(name: str, sd: float) -> dict:
        return {"file": "totals.csv", "column": name, "cv": float(np.sqrt(np.expm1(sd**2)))}

    def ages(name: str) -> dict:
        composition = {"file": f"{name}_ages.csv", "sample_size": FISH_AGED}
        return {"age_composition": composition, "selectivity": "logistic"}

    return {
        "format": 1,
        "years": {"first": int(YEARS[0]), "last": int(YEARS[-1])},
        "ages": {"first": 1, "last": 6},
        "biology": {
            "natural_mortality": M,
            "natural_mortality_scale": scale if priors else 1.0,
            "maturity": MATURITY.tolist(),
            "weight": WEIGHT.tolist(),
        },
        "recruitment": {"steepness": {"prior": beta} if priors else STEEPNESS, "sigma": SIGMA},
        "initial": {"lead_in_years": 8},
        "fleets": {"trawl": {"landings": series("landings", LANDINGS_SD), **ages("landings")}},
        "indices": {"survey": {**series("survey", SURVEY_SD), "timing": 0.5, **ages("survey")}},
        "reference_points": {
            "f_limit": "f_30_percent",
            "f_target": "f_40_percent",
            "spawning_target": "spawning_40_percent",
        },
    }


def write_stock(folder: Path, number: int, priors: bool) -> dict[str, float]:
    """Write one stock's config.yaml and tables, and return its true values.

    With ``priors`` the true M and steepness are drawn from the priors that the model is given.
    """
    generator, m, h = np.random.default_rng([int(priors), number]), M, STEEPNESS
    if priors:
        size = h * (1 - h) / STEEPNESS_SD**2 - 1
        m *= np.exp(M_LOG_SD * generator.standard_normal())
        h = generator.beta(h * size, (1 - h) * size)
    points = equilibrium_points(m, h)
    f = np.interp(YEARS, [2001, 2012, 2020], [0.15, 0.6, 0.3])
    every_f = np.concatenate([np.full(BEFORE, f[0]), f, np.full(AFTER, FUTURE_F)])
    later = history(every_f, m, h, points["phi0"], generator)[BEFORE:]
    numbers, spawning, last = later[: len(YEARS)], later @ (MATURITY * WEIGHT), len(YEARS) - 1
    z = m + f[:, None] * FLEET
    caught = numbers * f[:, None] * FLEET / z * (1 - np.exp(-z))
    seen = numbers * np.exp(-z / 2) * SURVEY

    def save(name: str, header: list, *columns: np.ndarray) -> None:
        rows, first = np.column_stack([YEARS, *columns]), ",".join(["year", *map(str, header)])
        np.savetxt(folder / name, rows, "%.10g", ",", header=first, comments="")

    errors = np.exp(generator.normal(0, [LANDINGS_SD, SURVEY_SD], (len(YEARS), 2)))
    totals = np.column_stack([caught @ WEIGHT, 0.01 * seen.sum(axis=1)])
    save("totals.csv", ["landings", "survey"], totals * errors)
    for name, fish in [("landings", caught), ("survey", seen)]:
        counts = generator.multinomial(FISH_AGED, fish / fish.sum(axis=1, keepdims=True))
        save(f"{name}_ages.csv", list(AGES), counts)
    (folder / "config.yaml").write_text(json.dumps(assessment(priors), indent=1), encoding="utf-8")
    target = 0.4 * points["phi0"] * np.median(numbers[:, 0])
    return {
        "msy": points["msy"],
        "spawning_msy": points["spawning_msy"],
        "f_over_msy": f[-1] / points["f_msy"],
        "spawning_over_msy": spawning[last] / points["spawning_msy"],
        "f_over_limit": f[-1] / points["f_30"],
        "f_over_target": f[-1] / points["f_40"],
        "spawning_over_target": spawning[last] / target,
        **{f"recruits {YEARS[at]}": numbers[at, 0] for at in (-3, -2, -1)},
        **{f"spawning_output {YEARS[-1] + ahead}": spawning[last + ahead] for ahead in (1, 2, 5)},
    }
