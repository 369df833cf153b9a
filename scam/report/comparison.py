"""The page that compares saved runs."""

import difflib
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from scam.advice.quantities import RUN_POINTS
from scam.cautions import by_weight
from scam.errors import InputError
from scam.fitting import overview
from scam.report import axes
from scam.report.blocks import Blocks, Section, Sheet, Table, Text, each, warning_blocks
from scam.report.plots import draw_statuses, ratio_axes
from scam.report.sections.record import configuration
from scam.report.tables import MISSING, chance, decimals, frame_table, number
from scam.report.view import Source, View, view, with_unit

Runs = Mapping[str, View]
_MOST_BANDS = 3
_RUNS_IN_A_TABLE = 5
_KINDS = {False: "catch-at-age", True: "state-space"}


def _fitted(runs: Runs) -> dict[str, View]:
    return {name: run for name, run in runs.items() if run.converged is not None}


def _marked(name: str, run: View) -> str:
    return name if run.converged else f"{name} (did not converge)"


def plot_comparison(
    runs: Mapping[str, Source], ax: Axes | None = None, *, quantity: str = "spawning_output"
) -> Axes:
    """Draw on ``ax`` one ``quantity`` in each of ``runs``, which are fits or results by name.

    If their units or measures differ, each is drawn relative to its mean in the years they share.
    """
    fitted = _fitted({name: view(run) for name, run in runs.items()})
    if not fitted:
        raise InputError("none of these runs has a catch-at-age fit to draw; add one")
    series = {name: run.annual(quantity) for name, run in fitted.items()}
    labels = {run.label_of(quantity) for run in fitted.values()}
    shared = set.intersection(*(set(rows["year"]) for rows in series.values()))
    ax, columns = axes.begin(ax), ["estimate", "lower", "upper"]
    for at, (name, rows) in enumerate(series.items()):
        if len(labels) > 1:
            level = (rows[rows["year"].isin(shared)] if shared else rows)["estimate"].mean()
            rows = rows.assign(**rows[columns] / level)
        look = axes.style(at, linewidth=1.7, label=axes.named(_marked(name, fitted[name])))
        ax.plot(rows["year"], rows["estimate"], **look)
        if len(series) <= _MOST_BANDS:
            axes.band(ax, rows["year"], rows, look["color"])
    axes.fit_scale(ax)
    relative = with_unit(quantity.replace("_", " ").capitalize(), "relative to its mean")
    return axes.finish(ax, "Year", labels.pop() if len(labels) == 1 else relative)


def _plot_statuses(runs: Runs, ax: Axes) -> Axes:
    values = {_marked(name, run): run.points for name, run in _fitted(runs).items()}
    places = {name: (at["spawning_over_limit"], at["f_over_limit"]) for name, at in values.items()}
    draw_statuses(axes.begin(ax), places)
    return ratio_axes(ax, "Spawning output")


def _column(run: View) -> dict[str, str]:
    summary, value = run.summary, run.points
    cells = {
        "Converged": "yes" if run.converged else "NO",
        "Years": "{first}\N{EN DASH}{last}".format(**summary["years"]),
        "Parameters": str(summary["parameters"]),
        "Objective": decimals(summary["objective"], 2),
        "Measure of F": run.name_of(summary["f_scale"]),
        "Measure of spawning": run.label_of("spawning_output"),
    }
    errors = dict(zip(value, run.reference_points["se"], strict=True))
    for name in (*RUN_POINTS, "f_over_limit", "spawning_over_limit"):
        error = "" if np.isnan(errors[name]) else f" ({number(errors[name], 2)})"
        label = name.replace("_over_", " / ").replace("_", " ").capitalize()
        cells[label] = number(value[name]) + error
    for subject, risk in [("F above", "f_above"), ("spawning below", "spawning_below")]:
        cells[f"Probability of {subject} its limit"] = chance(value[f"probability_{risk}_limit"])
    return cells


def _side_by_side(caption: str, columns: Mapping[str, Mapping[str, str]]) -> Blocks:
    labels = dict.fromkeys(label for cells in columns.values() for label in cells)
    for first in range(0, len(columns), _RUNS_IN_A_TABLE):
        names = list(columns)[first : first + _RUNS_IN_A_TABLE]
        rows = [[key, *(columns[name].get(key, MISSING) for name in names)] for key in labels]
        yield Table(caption, ["", *names], rows, [False, *[True] * len(names)])


def _status(runs: Runs) -> Blocks:
    fitted, lines = _fitted(runs), []
    for name, run in runs.items():
        sentences = ["No catch-at-age model was fitted."]
        if run.converged is not None:
            sentences = [overview.convergence_sentence(run.summary)]
            if run.converged:
                sentences = overview.status_sentences(run.summary, run.reference_points)
        lines.append([name, run.summary["name"], " ".join(sentences)])
    failed = [at for at, run in enumerate(runs.values()) if run.converged is False]
    yield Table("The runs.", ["Run", "Stock", "Status"], lines, [False] * 3, marked=failed)
    caption = "Estimates, with standard errors in brackets."
    columns = {name: _column(run) for name, run in fitted.items()}
    kinds = {name: _KINDS[bool(run.state_space)] for name, run in fitted.items()}
    if len(set(kinds.values())) > 1:
        caption += " The objectives of different kinds of model cannot be compared."
        columns = {name: {"Model": kinds[name], **cells} for name, cells in columns.items()}
    yield from _side_by_side(caption, columns)
    if fitted:
        caption = "Terminal status in each run that has both limits, against its own."
        yield Sheet("comparison_status", caption, [_plot_statuses], height=3.0)
    grave, lesser = (
        [f"{name}: {text}" for name, run in runs.items() for text in by_weight(run.summary)[part]]
        for part in (0, 1)
    )
    yield from warning_blocks(grave, lesser, "Read before relying on these results")


def _trends(runs: Runs) -> Blocks:
    runs = _fitted(runs)
    panels = each(plot_comparison, "quantity", ["full_f", "spawning_output", "recruits", "biomass"])
    caption = "The runs' estimates" + ", with 95% intervals" * (len(runs) <= _MOST_BANDS) + "."
    if len({run.summary["ages"]["first"] for run in runs.values()}) > 1:
        caption += " The runs count recruits at different ages."
    yield Sheet("comparison", caption, panels, height=1.7)
    parts = {
        name: {part: decimals(value, 2) for part, value in run.summary["components"].items()}
        for name, run in runs.items()
    }
    caption = "Parts of the objective. They can be compared only where data and weights are equal."
    if len({bool(run.state_space) for run in runs.values()}) > 1:
        caption += " Those of a state-space model cannot be compared with the others."
    yield from _side_by_side(caption, parts)


def _estimates(runs: Runs) -> Blocks:
    columns = {
        name: {
            ", ".join(part for part in (row.analysis, row.quantity, row.case, row.unit) if part): (
                number(row.estimate)
            )
            for row in run["estimates"].fillna({"case": "", "unit": ""}).itertuples()
        }
        for name, run in runs.items()
    }
    yield from _side_by_side("Single numbers from each run's other analyses.", columns)


def _differences(runs: Runs) -> Blocks:
    (first, base), *others = runs.items()
    for name, run in others:
        sums = base.summary["checksums"], run.summary["checksums"]
        files = sorted(key for key in {*sums[0], *sums[1]} if sums[0].get(key) != sums[1].get(key))
        listed = f"differs from {first} in {', '.join(files)}"
        yield Text([f"{name} {listed if files else f'has the same inputs as {first}'}."])
        changes = difflib.unified_diff(
            configuration(base), configuration(run), first, name, lineterm="", n=2
        )
        if lines := list(changes):
            yield Text(lines, "listing", f"The configuration of {name} against that of {first}")
    made = [
        {"run": name, "made": run.summary["created"], "seed": str(run.summary["seed"])}
        | run.summary["versions"]
        for name, run in runs.items()
    ]
    yield frame_table("When each run was made, and with which versions.", pd.DataFrame(made))


def sections(runs: Runs) -> list[Section]:
    found = [Section("status", "Summary", _status)]
    if _fitted(runs):
        found.append(Section("trends", "The stock over time", _trends))
    if any(len(run.tables.get("estimates", ())) for run in runs.values()):
        found.append(Section("estimates", "Other analyses", _estimates))
    return [*found, Section("record", "What differs", _differences)]
