"""The ``stock_recruit`` section."""

import numpy as np
import pandas as pd

from scam.analysis import Analysis, estimates_table
from scam.classical.inputs.reader import SectionReader
from scam.classical.inputs.stock_recruit import SpawnerPoints, complete_pairs, spawner_fits
from scam.classical.kernels.curves import fit_recruitment, recruits_from
from scam.classical.methods.common import amount, call, row, stacked
from scam.classical.methods.vpa import solved_for

_QUANTITIES = ["a", "b", "replacement_spawners", "spawners_at_maximum", "maximum_recruits"]
_CURVE_NAMES = {"ricker": "Ricker", "beverton_holt": "Beverton-Holt"}
_NO_DEPENDENCE = (
    "The data show no density dependence in the {}, so there is no maximum and no equilibrium."
)
_VAGUE = "In the {}, a or b is within two standard errors of zero, and so poorly determined."


def _from_vpa(reader: SectionReader) -> dict[str, SpawnerPoints]:
    table = solved_for(reader)["vpa_by_year"]
    if "spawning_output" not in table:
        raise reader.fault("data", "the VPA has no spawners; give it maturity and weight")
    age = int(table["recruit_age"].iloc[0])
    recruits = table["recruits"].shift(-age)
    reader.basis.append(
        f"Each year class has the VPA's spawning output in its year, and its numbers at age {age}."
    )
    columns = [column.to_numpy() for column in (table["year"], table["spawning_output"], recruits)]
    units = {"spawner_unit": table["spawning_unit"].iloc[0], "recruit_unit": table["unit"].iloc[0]}
    return {
        name: complete_pairs(
            reader, "the VPA", SpawnerPoints(fit.model_copy(update=units), *columns)
        )
        for name, fit in spawner_fits(reader.options).items()
    }


def _fit(
    reader: SectionReader, name: str, points: SpawnerPoints, doubts: dict[str, list[str]]
) -> dict[str, pd.DataFrame]:
    """The fit's estimates, its points, and its curve on a grid. It adds to ``doubts``."""
    options, label = points.options, {"fit": name or "main"}
    ricker, lognormal = options.curve == "ricker", options.error == "lognormal"
    fit = call(fit_recruitment, points.spawners, points.recruits, ricker, lognormal)
    a, b = fit.estimates[:2]
    what = f"{_CURVE_NAMES[options.curve]} curve" + (f" of {name}" if name else "")
    if not fit.converged:
        why = "the data cannot tell a from b; check for a few extreme points"
        if not ricker and b * points.spawners.min() > 100:
            why = "recruits do not rise with spawners, so a has no limit; try curve: ricker"
        elif not lognormal:
            why = "a few large year classes pull it without limit; try error: lognormal"
        raise reader.fault(
            f"variants.{name}" if name else "curve", f"the {what} has no best fit, as {why}"
        )
    if b <= 0:
        doubts[_NO_DEPENDENCE].append(f"{what} (b = {b:.3g})")
    elif (fit.errors[:2] > fit.estimates[:2] / 2).any():
        doubts[_VAGUE].append(what)
    exists = [True, True, b > 0 and a > 1 and options.measure == "numbers", b > 0 and ricker, b > 0]
    units = {"spawner_unit": options.spawner_unit, "recruit_unit": options.recruit_unit}
    estimates = pd.DataFrame(
        label
        | {"curve": options.curve, "error": options.error, "measure": options.measure}
        | {"quantity": _QUANTITIES, "estimate": fit.estimates, "se": fit.errors}
        | {"unit": ["", "", options.spawner_unit, options.spawner_unit, options.recruit_unit]}
        | {"year_classes": len(points.years), "residual_sd": float(fit.sd)}
    )
    observed = {"year": points.years, "spawners": points.spawners, "recruits": points.recruits}
    fitted = call(recruits_from, points.spawners, a, b, ricker)
    grid = np.linspace(0, points.spawners.max() * (1.25 if b > 0 else 1), 101)
    curve = {"spawners": grid, "recruits": call(recruits_from, grid, a, b, ricker)}
    return {
        "stock_recruit": estimates[exists],
        "stock_recruit_points": pd.DataFrame(label | observed | {"fitted": fitted} | units),
        "stock_recruit_curves": pd.DataFrame(label | curve | units),
    }


def analyse(reader: SectionReader, data: dict[str, SpawnerPoints] | None) -> Analysis:
    data = _from_vpa(reader) if data is None else data
    doubts: dict[str, list[str]] = {_NO_DEPENDENCE: [], _VAGUE: []}
    parts = [_fit(reader, name, points, doubts) for name, points in data.items()]
    reader.warnings.extend(
        text.format(" and the ".join(fits)) for text, fits in doubts.items() if fits
    )
    options, main = data[""].options, list(parts[0]["stock_recruit"].itertuples())
    case = f"{options.curve}, {options.error}"
    rows = [row(r.quantity, r.estimate, r.se, r.unit, case) for r in main]
    brief = [(r.quantity.replace("_", " "), amount(r.estimate, r.unit, r.se)) for r in main]
    line = f"{_CURVE_NAMES[options.curve]} curve with {options.error} error, "
    line += f"on {len(data[''].years)} year classes."
    tables = stacked(parts) | {"estimates": estimates_table("stock_recruit", rows)}
    return Analysis("stock_recruit", tables, (line,), brief=[("Quantity", "Estimate"), *brief])
