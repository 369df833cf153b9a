"""Sets up the TMB peer of a state-space assessment, from its YAML and its tables.

It takes the checked YAML and the biology from scam, but reads the observations and numbers the
parameters itself. An option that state_space.cpp lacks is not noticed here: it shows as another
objective.
"""

import io
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from peer import HERE, r_list

from scam import Assessment
from scam.config.groups import Group
from scam.config.state_space import Errors

MEASURES = ("catch", "numbers_at_age", "spawning_output", "fishable_biomass")
START_SD, START_F, START_RHO = 0.3, 0.3, 0.5
# scam's names for what state_space.cpp reports, in its order.
REPORTED = ["spawning_output", "mean_f", "recruits", "landings"]
_LOGGED = ("q", "sd_f", "sd_n", "sd", "distance", "multiplier", "mean_recruits")


@dataclass
class Keys:
    """Numbers the parameters of one kind, and holds the value of each that is fixed."""

    fixed: dict[object, float | None] = field(default_factory=dict)

    def add(self, name: object, fixed: float | None) -> int:
        self.fixed.setdefault(name, fixed)
        return list(self.fixed).index(name)

    def find(self, owner: str, groups: list[Group] | None, age: int, year: int = 0) -> int:
        """The number of the group that holds this age and year, or -1."""
        for place, group in enumerate(groups or []):
            if age in (group.ages or [age]) and year in (group.years or [year]):
                return self.add(group.shared or (owner, place), group.fixed)
        return -1


def _two_oldest_shared(ages: list[int]) -> list[list[int]]:
    return [*([age] for age in ages[:-2]), ages[-2:]]


def _table(assessment: Assessment, options: Any, span: Any) -> pd.DataFrame:
    """A series' positive values by model year and age. A total stands at the first age."""
    stock = assessment.stock
    table = pd.read_csv(io.BytesIO(assessment.files.read(options.file)), index_col="year")
    if options.is_at_age:
        table.columns = [int(name.strip("age+")) for name in table.columns]
        first, last = (span.first, span.last) if span else stock.ages[[0, -1]]
        if last == stock.ages[-1] and last in table:
            table[last] = table.loc[:, last:].sum(axis=1)
        table = table.loc[:, first:last]
    else:
        table = table.set_axis(stock.ages[:1], axis=1)
    return table.where(table > 0).loc[stock.years[0] : stock.years[-1]]


def _cohort_analysis(catch: pd.DataFrame, m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Rough log numbers and log F by year and age, by Pope's (1972) approximation."""
    caught = np.exp(np.log(catch).interpolate(limit_direction="both")).to_numpy()
    numbers = caught * (START_F + m) / START_F / -np.expm1(-START_F - m)
    for year in reversed(range(len(caught) - 1)):
        half = np.exp(m[year, :-2] / 2)
        numbers[year, :-2] = (numbers[year + 1, 1:-1] * half + caught[year, :-2]) * half
    return np.log(numbers), np.log(-np.log1p(-caught * np.exp(m / 2) / numbers))


def _observations(
    assessment: Assessment, tables: list[pd.DataFrame], keys: dict[str, Keys]
) -> dict[str, object]:
    stock, (fleet,) = assessment.stock, assessment.config.fleets.values()
    series = {"": fleet.landings, **assessment.config.indices}
    rows, gaps = [], {}
    for place, ((name, options), table) in enumerate(zip(series.items(), tables, strict=True)):
        errors = options.errors or Errors()
        catchability = place and (
            options.catchability_at_age
            or [Group(ages=ages) for ages in _two_oldest_shared(list(table.columns))]
        )
        for year, values in table.iterrows():
            younger = None
            for age, value in values.dropna().items():
                gap = -1
                if errors.correlation == "ar1" and younger is not None:
                    groups = errors.distance or [Group()]
                    crossed = [keys["distance"].find(name, groups, a) for a in range(younger, age)]
                    gap = gaps.setdefault(tuple(crossed), len(gaps))
                multiplier = None if place else options.multiplier
                rows.append(
                    {
                        "observed": np.log(value),
                        "series": place,
                        "year": year - stock.years[0],
                        "age": age - stock.ages[0],
                        "sd_key": keys["sd"].find(name, errors.sd, age),
                        "q_key": keys["q"].find(name, catchability, age),
                        "multiplier_key": keys["multiplier"].find(name, multiplier, age, year),
                        "gap": gap,
                    }
                )
                younger = age
    indices, count = assessment.config.indices.values(), len(keys["distance"].fixed)
    return pd.DataFrame(rows).to_dict("list") | {
        "gaps": np.reshape([np.bincount(gap, minlength=count) for gap in gaps], (len(gaps), count)),
        "measure": [0, *(MEASURES.index(index.measure) for index in indices)],
        "timing": [0, *(index.timing for index in indices)],
        "last_year": [table.index[-1] - stock.years[0] for table in tables],
    }


def _biology(assessment: Assessment) -> dict[str, np.ndarray]:
    config, at_age = assessment.config, assessment.stock.at_age
    (fleet,), weight = config.fleets, at_age["biology.weight"]
    to_biomass = config.units.biomass_factor if config.units else 1.0
    size = weight * to_biomass
    if config.biology.fecundity:
        size = at_age["biology.fecundity"] * config.units.egg_factor
    return {
        "natural_mortality": at_age["biology.natural_mortality"],
        "mature_weight": size * at_age["biology.maturity"] * at_age["biology.female_fraction"],
        "catch_weight": at_age.get(f"fleets.{fleet}.landings.weight_at_age", weight) * to_biomass,
        "f_before_spawning": at_age["biology.spawning_time.fishing"],
        "m_before_spawning": at_age["biology.spawning_time.natural"],
    }


def _log_q(data: dict[str, Any], log_n: np.ndarray, log_f: np.ndarray) -> np.ndarray:
    """The mean residual of each catchability's observations."""
    year, age, series, key = (np.array(data[name]) for name in ("year", "age", "series", "q_key"))
    z = np.exp(log_f) + data["natural_mortality"]
    at_age = log_n[year, age] - np.take(data["timing"], series) * z[year, age]
    spawning = np.log(np.sum(np.exp(log_n) * data["mature_weight"], axis=1))[year]
    measure = np.take(data["measure"], series)
    residual = data["observed"] - np.where(measure == 1, at_age, spawning)
    return np.array([residual[key == k].mean() for k in range(key.max() + 1)])


def _inputs(assessment: Assessment) -> dict[str, dict[str, object]]:
    config, stock = assessment.config, assessment.stock
    (fleet,), ages = config.fleets.values(), stock.ages.tolist()
    fishing, sigma = fleet.fishing_mortality.at_age, config.recruitment.sigma
    states = fishing.ages or _two_oldest_shared(ages)
    tables = [
        _table(assessment, fleet.landings, fleet.ages),
        *(_table(assessment, index, index.ages) for index in config.indices.values()),
    ]
    keys = {name: Keys() for name in _LOGGED}
    walks = config.recruitment.curve == "random_walk"
    if not walks:
        keys["mean_recruits"].add("level", None)
    averaged = config.mean_f.ages.counts(stock.ages) if config.mean_f.ages else np.ones(len(ages))
    data = _biology(assessment) | _observations(assessment, tables, keys)
    data |= {
        "f_state": [[age in state for state in states].index(True) for age in ages],
        "f_sd_key": [keys["sd_f"].find("", fishing.sd or [Group()], state[0]) for state in states],
        "n_sd_key": [
            keys["sd_n"].add("recruitment", sigma and sigma.fixed),
            *(keys["sd_n"].find("", config.survival.sd, age) for age in ages[1:]),
        ],
        "mean_f_share": averaged / averaged.sum(),
        "recruits_walk": walks,
    }
    log_n, log_f = _cohort_analysis(tables[0].reindex(stock.years), data["natural_mortality"])
    guesses = dict.fromkeys(_LOGGED, np.log(START_SD)) | {
        "q": _log_q(data, log_n, log_f),
        "distance": 0.0,
        "multiplier": 0.0,
        "mean_recruits": log_n[:, 0].mean(),
    }
    fixed = {f"log_{name}": np.log(np.array([*keys[name].fixed.values()], float)) for name in keys}
    start = {
        name: np.where(np.isnan(values), guess, values)
        for (name, values), guess in zip(fixed.items(), guesses.values(), strict=True)
    }
    rho = 0.0 if fishing.correlation == "none" else fishing.rho.fixed
    start |= {
        "atanh_rho": np.arctanh(START_RHO if rho is None else rho),
        "log_n": log_n,
        "log_f": log_f[:, [ages.index(state[0]) for state in states]],
    }
    free = {name: np.isnan(values) for name, values in fixed.items()} | {"atanh_rho": rho is None}
    return {"data": data, "start": start, "free": free}


def prepare(assessment: Assessment, folder: Path, name: str) -> None:
    """Write the peer's source into ``folder``, and this assessment's inputs as ``name``.R."""
    folder.mkdir(parents=True, exist_ok=True)
    lists = _inputs(assessment)
    (folder / f"{name}.R").write_text("".join(r_list(*item) for item in lists.items()))
    shutil.copy2(HERE / "state_space.cpp", folder)


def command(folder: Path, name: str, task: str, count: int = 0) -> list[object]:
    """The command for one of state_space.R's tasks: build, fit, fits or times."""
    return ["Rscript", HERE / "state_space.R", folder, name, task, count]


def series(folder: Path, name: str) -> pd.DataFrame:
    """The `estimate` and `se` of the peer's last fit, indexed by quantity, with years in order."""
    logs = pd.read_csv(folder / f"{name}.csv")
    estimate = np.exp(logs["log"])
    table = pd.DataFrame({"estimate": estimate, "se": estimate * logs["log_se"]})
    return table.set_axis(np.repeat(REPORTED, len(table) // len(REPORTED)))
