"""Runs side by side, with what a choice among them rests on: parameters, AIC and Mohn's rho."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from scam.analyses.common.peels import differences, mohns_rho, peel_changes
from scam.fitting.fit import Fit
from scam.fitting.records import Execution, Run
from scam.wording import some

_COUNTS = ["parameters", "random_effects"]
RHOS = ["mohns_rho_spawning_output", "mohns_rho_f", "mohns_rho_recruits"]
_COLUMNS = ["run", "converged", *_COUNTS, "objective", "aic", "delta_aic", *RHOS, "peels", "note"]


def peeled(
    fit: Fit,
    runs: Sequence[Run],
    variants: Mapping[str, Mapping[str, Any]],
    peels: int,
    execution: Execution,
) -> dict[str, dict[int, Run]]:
    """The peels of each run that converged, by its name and their last years."""
    config, wanted, owners = fit.assessment.config, {}, {}
    for run in (run for run in runs if run.converged):
        changes = variants.get(name := run.row["run"], {})
        own = fit.assessment.with_changes(changes)
        most = min(peels, len(own.config.year_span) - 2)
        for year, cut in peel_changes(
            own, most, config.retrospective.cut if config.retrospective else None
        ).items():
            wanted[label := f"{name}, peel {year}"] = {**changes, **cut}
            owners[label] = run, year
    near = {label: run for label, (run, _) in owners.items()}
    found: dict[str, dict[int, Run]] = {}
    for peel in fit.refit("sensitivity_peels", wanted, execution, near) if wanted else ():
        run, year = owners[peel.row["run"]]
        found.setdefault(run.row["run"], {})[year] = peel
    return found


def _rhos(run: Run, peels: Mapping[int, Run], f_scale: str) -> dict[str, float]:
    good = {year: peel for year, peel in peels.items() if peel.converged}
    found = {"peels": float(len(good)) if peels else np.nan}
    for column, name in zip(RHOS, ("spawning_output", f_scale, "recruits"), strict=True):
        if good:
            series = {year: peel.series(name) for year, peel in good.items()}
            found[column] = mohns_rho(differences(run.series(name), series))
    return found


def _aic(run: Run) -> float:
    return float(2 * (run.row["objective"] + run.details["parameters"]))


def _differing(run: Run, base: Run) -> list[str]:
    own, theirs = run.details["basis"], base.details["basis"]
    found = [key for key in own if own[key] != theirs[key]]
    # What follows from another reason says nothing new.
    if "other data or weights" in found:
        found = [key for key in found if key.startswith(("other data", "kind"))]
    if "kind" in found:
        found = [key for key in found if not key.startswith("other penalties")]
    return [f"{theirs[key]} against {own[key]}" if key == "kind" else key for key in found]


def choice_table(
    runs: Sequence[Run], peels: Mapping[str, Mapping[int, Run]], f_scale: str
) -> pd.DataFrame:
    """A row for each run. AIC is given only for those that can be compared with the first."""
    rows = []
    for run in runs:
        row = {"run": run.row["run"], "converged": run.converged, "note": "it did not converge"}
        row |= {name: run.details.get(name, np.nan) for name in _COUNTS}
        if run.converged:
            reasons = _differing(run, runs[0])
            row["note"] = f"no AIC: {'; '.join(reasons)}" if reasons else ""
            row |= {"objective": run.row["objective"], "aic": np.nan if reasons else _aic(run)}
            row |= _rhos(run, peels.get(run.row["run"], {}), f_scale)
        rows.append(row)
    table = pd.DataFrame(rows, columns=_COLUMNS)
    return table.assign(delta_aic=table["aic"] - table["aic"].min())


def _ranking(runs: Sequence[Run]) -> str:
    best, *others = sorted(runs, key=_aic)
    behind = [f"{run.row['run']} by {_aic(run) - _aic(best):.1f}" for run in others]
    return f"{best.row['run']} has the lowest AIC, ahead of {some(behind, 3)}."


def sentences(runs: Sequence[Run], table: pd.DataFrame) -> Iterator[str]:
    """The best by AIC among the runs that are like the first, and within each other like set."""
    alike: dict[str, list[Run]] = {}
    for run in (run for run in runs if run.converged):
        alike.setdefault(str(run.details["basis"]), []).append(run)
    for own in (own for own in alike.values() if len(own) > 1):
        among = (
            "that can be compared, counting the base fit"
            if own[0] is runs[0]
            else "that can be compared only with one another"
        )
        yield f"Of {len(own)} runs {among}, {_ranking(own)}"
    if table["note"].str.contains("covariate").any():
        yield "To judge a covariate by AIC, keep it in both runs, and remove only its effect."


def peel_warnings(peels: Mapping[str, Mapping[int, Run]]) -> Iterator[str]:
    every = [peel for own in peels.values() for peel in own.values()]
    if failed := [peel.row["run"] for peel in every if not peel.converged]:
        yield (
            f"{len(failed)} of {len(every)} peels failed, and are left out of Mohn's rho: "
            f"{some(failed, 3)}. A model whose peels fail may fail with next year's data too."
        )


def brief(table: pd.DataFrame) -> list[list[str]]:
    def cell(value: float, form: str) -> str:
        return "" if np.isnan(value) else format(value, form)

    forms = {"parameters": ".0f", "aic": ".1f", "delta_aic": ".1f", **dict.fromkeys(RHOS, "+z.2f")}
    titles = ["Parameters", "AIC", "Above best", "Rho of spawning", "of F", "of recruits"]
    columns = [["Run", *table["run"]]]
    columns += [
        [title, *(cell(value, form) for value in table[name])]
        for title, (name, form) in zip(titles, forms.items(), strict=True)
        if table[name].notna().any()
    ]
    columns += [["Note", *table["note"]]] * any(table["note"])
    return [list(row) for row in zip(*columns, strict=True)]
