"""Simulated stocks of any size, for measuring how time and memory grow."""

from pathlib import Path

import numpy as np

from scam.config.yaml_text import dump_yaml
from scam.inputs.tables.writer import write_age_table, write_table


def write_stock(folder: Path, years: int, ages: int, fleets: int, indices: int) -> Path:
    """A stock whose fleets and indices are all logistic and all sampled for ages."""
    folder.mkdir(parents=True, exist_ok=True)
    generator, m = np.random.default_rng(1), 4.0 / ages
    year, age = np.arange(1, years + 1), np.arange(1, ages + 1)
    weight, maturity = (1 - np.exp(-1.5 * m * age)) ** 3, (age >= ages / 4) * 1.0
    middle = generator.uniform(0.2, 0.45, (fleets + indices, 1)) * ages
    selected = 1 / (1 + np.exp(-(age - middle) * 15 / ages))
    effort = m / fleets * np.exp(0.5 * np.sin(year / 6 + np.arange(fleets)[:, None]) - 0.3)
    f = effort[..., None] * selected[:fleets, None]
    z = m + f.sum(axis=0)
    numbers = 1000 * np.exp(z[:1] - np.cumsum(z[:1], axis=1)).repeat(years, axis=0)
    numbers[0, -1] /= 1 - np.exp(-z[0, -1])
    for t in range(1, years):
        alive = numbers[t - 1] * np.exp(-z[t - 1])
        recruits = 1000 * np.exp(0.5 * generator.standard_normal())
        numbers[t] = [recruits, *alive[:-2], alive[-2] + alive[-1]]

    def series(name: str, amounts: np.ndarray, cv: float) -> tuple[dict, dict]:
        total = amounts @ weight * np.exp(cv * generator.standard_normal(years))
        write_table(folder / f"{name}.csv", {"year": year, "total": total})
        counts = generator.multinomial(200, amounts / amounts.sum(axis=1, keepdims=True))
        write_age_table(folder / f"{name}_ages.csv", year, age, counts, plus=True)
        ages = {"age_composition": {"file": f"{name}_ages.csv", "sample_size": 200}}
        return {"file": f"{name}.csv", "cv": cv}, {**ages, "selectivity": "logistic"}

    caught = [
        series(f"fleet{k}", f[k] / z * (1 - np.exp(-z)) * numbers, 0.05) for k in range(fleets)
    ]
    seen = [series(f"index{i}", selected[fleets + i] * numbers, 0.2) for i in range(indices)]
    config = {
        "format": 1,
        "years": {"first": 1, "last": years},
        "ages": {"first": 1, "last": ages},
        "biology": {
            "natural_mortality": m,
            "maturity": maturity.tolist(),
            "weight": weight.tolist(),
        },
        "recruitment": {"steepness": 0.9, "sigma": 0.5},
        "fleets": {
            f"fleet{k}": {"landings": total, **rest} for k, (total, rest) in enumerate(caught)
        },
        "indices": {
            f"index{i}": {**total, **rest, "measure": "biomass"}
            for i, (total, rest) in enumerate(seen)
        },
    }
    (folder / "config.yaml").write_text(dump_yaml(config), encoding="utf-8")
    return folder / "config.yaml"
