"""Sets up the TMB peer on the 2007 model, with scam's data, bounds and start values."""

import shutil
from pathlib import Path

import numpy as np

from scam import Assessment
from scam.fitting.problem import build_problem
from scam.fitting.search import objective_of
from scam.fitting.start import start_values
from scam.model.build.model import Model

HERE = Path(__file__).parent


def _r_value(value: object) -> str:
    array = np.asarray(value, float)
    numbers = f"c({', '.join(map(repr, array.ravel().tolist()))})" if array.size else "numeric(0)"
    return f"matrix({numbers}, {len(array)}, byrow = TRUE)" if array.ndim == 2 else numbers


def r_list(name: str, values: dict[str, object]) -> str:
    items = ",\n  ".join(f"{key} = {_r_value(value)}" for key, value in values.items())
    return f"{name} <- list(\n  {items}\n)\n"


def _parameters(model: Model, vector: np.ndarray) -> dict[str, object]:
    groups = {name: vector[at] for name, at in model.parameters.slices.items()}
    return {
        "log_first_recruits": groups["recruits"][0],
        "log_recruits": groups["recruits"][1:],
        "log_r0": groups["scale"],
        "steepness": groups["steepness"],
        "log_sigma": groups["sigma"],
        "log_f": groups["fishing"],
        "selectivity": groups["selectivity logistic"],
        "log_q": groups["catchability"],
    }


def _data(model: Model) -> dict[str, object]:
    biology, (totals, ages) = model.data.biology, model.data.observed.values()
    eggs = biology.sizes[model.structure.spawning_size] * biology.spawning_factor
    surveyed = np.flatnonzero(totals.used[1])
    return {
        "natural_mortality": biology.natural_mortality[0],
        "weight": biology.sizes[0] * biology.biomass_factor,
        "eggs": eggs * biology.maturity * biology.female_fraction,
        "block": model.blocks_in_use[0],
        "landings": totals.values[0, :, 0],
        "landings_sd": totals.precision[0],
        "index_year": surveyed,
        "index": totals.values[1, surveyed, 0],
        "index_sd": totals.precision[1, surveyed],
        "proportions": ages.values[0] * ages.used[0, :, None],
        "sample_size": ages.precision[0] * ages.used[0],
        "lead_in": model.structure.lead_in_years,
        "first_sd": model.data.processes["recruitment"].sigma[0],
        "small": totals.options["constant"][0],
        "normalised": 0,
    }


def prepare(assessment: Assessment, folder: Path) -> None:
    """Write the peer's source and inputs into ``folder``."""
    problem = build_problem(assessment)
    model, table = problem.model, problem.model.parameters
    start = start_values(model, objective_of(problem))
    lower, upper = _parameters(model, table.lower), _parameters(model, table.upper)
    lower["log_sigma"], upper["log_sigma"] = np.log(0.01), np.log(5.0)
    lists = {
        "data": _data(model),
        "start": _parameters(model, start),
        "lower": lower,
        "upper": upper,
    }
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "inputs.R").write_text("".join(r_list(*item) for item in lists.items()))
    shutil.copy2(HERE / "catch_at_age.cpp", folder)


def command(folder: Path, task: str, count: int = 0) -> list[object]:
    """The command for one of peer.R's tasks: build, fit, fits, bootstrap or laplace."""
    return ["Rscript", str(HERE / "peer.R"), str(folder), task, str(count)]
