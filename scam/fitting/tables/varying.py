"""What deviations and covariates make vary by year: M, catchability, and the covariates."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from scam.fitting.solution import Solution, estimated
from scam.model.structure import CATCHABILITY, COVARIATE
from scam.statistics import interval


def _by_year(fit: Solution, name: str, column: int | slice) -> dict[str, np.ndarray]:
    years = len(fit.problem.model.stock.years)
    return interval(*estimated(fit, lambda found: found["varying"][name][:years, column].ravel()))


def _natural_mortality(fit: Solution) -> pd.DataFrame:
    years, ages = fit.problem.model.stock.years, fit.problem.model.stock.ages
    labels = {"year": np.repeat(years, len(ages)), "age": np.tile(ages, len(years))}
    return pd.DataFrame(labels | _by_year(fit, "natural_mortality", np.s_[:]))


def _catchability(fit: Solution) -> Iterator[pd.DataFrame]:
    """With F states it is the multiplier of every age's own."""
    structure, years = fit.problem.model.structure, fit.problem.model.stock.years
    varying = {field.owner for field in structure.fields(CATCHABILITY)}
    varying |= {effect.index_number for effect in structure.effects}  # type: ignore[misc]
    for at, name in enumerate(fit.assessment.config.indices):
        if at in varying:
            yield pd.DataFrame({"series": name, "year": years, **_by_year(fit, "catchability", at)})


def _covariates(fit: Solution, parameters: pd.DataFrame) -> Iterator[pd.DataFrame]:
    model, known = fit.problem.model, parameters.set_index("parameter")
    for each in model.stock.covariates:
        part = each.years <= each.last
        names = [f"{each.key}[{year}]" for year in each.years[part]]
        if each.options.process == "random_walk":
            names[0] = f"{each.key}.level"
        sd = each.sd if isinstance(each.options.sd, str) else known["estimate"][f"{each.key}.sd"]
        observed = {"observed": each.values[part], "sd": np.where(each.seen, sd, np.nan)[part]}
        rows = known.loc[names, ["estimate", "se", "lower", "upper"]].reset_index(drop=True)
        yield pd.DataFrame({"series": each.name, "year": each.years[part], **observed}).join(rows)


def _effects(fit: Solution, covariates: pd.DataFrame) -> Iterator[pd.DataFrame]:
    model = fit.problem.model
    every = [
        (each, *own) for each in model.stock.covariates for own in each.options.effects.items()
    ]
    for at, (each, key, effect) in enumerate(every):
        values = covariates[covariates["series"] == each.name].set_index("year")["estimate"]
        labels = {
            "series": each.name,
            "effect": key,
            "form": getattr(effect, "form", ""),
            "year": model.stock.years,
            "covariate": values[model.stock.years - effect.lag].to_numpy(),
        }
        yield pd.DataFrame(labels | _by_year(fit, "effects", at))


def varying_tables(fit: Solution, parameters: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Those that the fit has, by name. An effect's ``estimate`` is its multiplier."""
    varying, found = fit.outputs["estimate"]["varying"], {}
    if "natural_mortality" in varying:
        found["yearly_mortality"] = _natural_mortality(fit)
    if parts := list(_catchability(fit)):
        found["yearly_catchability"] = pd.concat(parts, ignore_index=True)
    if fit.problem.model.structure.fields(COVARIATE):
        found["covariates"] = pd.concat(_covariates(fit, parameters), ignore_index=True)
    if "effects" in varying:
        found["covariate_effects"] = pd.concat(
            _effects(fit, found["covariates"]), ignore_index=True
        )
    return found
