"""The answer with which the page opens."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from scam.cautions import by_weight
from scam.fitting import overview
from scam.fitting.yardsticks import yardsticks
from scam.report import axes
from scam.report.blocks import Blocks, Sheet, Text, each, warning_blocks
from scam.report.plots import ENSEMBLES, shade_beyond
from scam.report.tables import chance, frame_table, points_table
from scam.report.view import Source, View, view

_FIRST = ["f_terminal", "f_target", "f_limit", "f_over_limit"]
_FIRST += ["spawning_terminal", "spawning_target", "spawning_limit", "spawning_over_limit"]


@dataclass(frozen=True)
class Card:
    """One part of the answer. ``level`` is ``good``, ``caution``, ``bad`` or ``unknown``."""

    subject: str
    verdict: str
    level: str
    sentences: Sequence[str]


def _status_card(results: View, key: str, subject: str, sentence: str) -> Card:
    value, side = results.points, "above" if key == "f" else "below"
    sticks, levels = yardsticks(results.summary["basis"]), ("target", "limit")
    target, limit = (value[f"{key}_over_{level}"] for level in levels)
    its = {level: f"its {sticks[f'{key}_{level}'].qualifier}{level}" for level in levels}

    def is_past(ratio: float) -> bool:
        return ratio > 1 if key == "f" else ratio < 1

    if not results.converged:
        verdict, level = "Not known", "unknown"
        sentence = f"Where the search stopped: {sentence[0].lower()}{sentence[1:]}"
    elif is_past(limit):
        verdict, level = f"{side.capitalize()} {its['limit']}", "bad"
    elif is_past(target):
        verdict, level = f"{side.capitalize()} {its['target']}", "caution"
    elif math.isnan(limit):
        verdict, level = "No limit to judge by", "unknown"
    else:
        verdict = f"Within {its['limit']}" if math.isnan(target) else f"Meets {its['target']}"
        is_doubtful = any(point.qualifier for name, point in sticks.items() if name.startswith(key))
        level = "caution" if is_doubtful else "good"
    sentences = [sentence]
    if not math.isnan(risk := value[f"probability_{key}_{side}_target"]):
        sentences.append(f"The probability that it is {side} the target is {chance(risk)}.")
    sentences.append(overview.basis_sentence(sticks, key))
    return Card(subject, verdict, level, sentences)


def _trust_card(results: View) -> Card:
    summary = results.summary
    sentences, count = [overview.convergence_sentence(summary)], len(by_weight(summary)[0])
    if not results.converged:
        return Card("The fit", "Did not converge", "bad", sentences)
    bounded = len(summary["on_bound"])
    sentences.append(
        f"{bounded} parameters are on a bound."
        if bounded > 1
        else f"{'One' if bounded else 'No'} parameter is on a bound."
    )
    if not count:
        verdict = "Converged, minor notes only" if summary["warnings"] else "Converged, no warnings"
        return Card("The fit", verdict, "good", sentences)
    verdict = f"Converged, {count} warning{'s' * (count > 1)}"
    return Card("The fit", verdict, "caution", sentences)


def cards(results: View) -> list[Card]:
    """The status of F and of spawning output, and whether the fit can be trusted."""
    if results.converged is None:
        return []
    summary = results.summary
    f, spawning = overview.verdicts(summary, results.reference_points)
    return [
        _status_card(results, "f", "Fishing mortality", f),
        _status_card(results, "spawning", overview.spawning_name(summary), spawning),
        _trust_card(results),
    ]


def section(results: View) -> Blocks:
    yield from warning_blocks(*by_weight(results.summary), "Read before relying on these results")
    if results.converged is None:
        yield Text(["This run fitted no catch-at-age model, so it gives no stock status."])
        found = [(name, lines[0]) for name, lines in results.summary["analyses"].items() if lines]
        if len(found) > 1:
            yield frame_table("In brief.", pd.DataFrame(found, columns=["analysis", "finding"]))
        return
    rows = results.reference_points.set_index("quantity", drop=False)
    caption = " ".join(["Status and reference points.", *results.summary.get("conditions", [])])
    if not results.summary["units"]["biomass"]:
        caption += " The configuration declares no units, so amounts are in those of the data."
    yield points_table(results, caption, rows.loc[_FIRST])
    caption = (
        "The stock's recent path against its targets and limits. The tinted regions are past a "
        "limit, and the last year is the large point."
    )
    yield Sheet("phase", caption, [plot_phase], height=3.9)
    if results.converged:
        caption = (
            "The precision of the terminal estimates. These curves take the target and limit as "
            "known. The probabilities stated above also allow for the error in them."
        )
        panels = each(plot_probability, "quantity", ["f_terminal", "spawning_terminal"])
        yield Sheet("probability", caption, panels, columns=2)


def plot_phase(results: Source, ax: Axes | None = None, *, years: int | None = 20) -> Axes:
    """Draw on ``ax`` F against spawning output in ``results``, with the targets and limits.

    ``years`` is how many of the last years to show, or None for all.

    >>> scam.report.plot_phase(fit, years=10).get_xlabel()
    'Spawning biomass (t)'
    """
    results = view(results)
    value, f, spawning = results.points, results.judged_f, results.annual("spawning_output")
    ax = axes.begin(ax, 4.6)
    if f is None:
        return axes.note(ax, "There is no F limit against which to follow the directed fleets")
    recent = slice(-years if years else None, None)
    x, y, when = spawning["estimate"].to_numpy()[recent], f[recent], spawning["year"].iloc[recent]
    ax.plot(x, y, color=axes.GREY, linewidth=0.7)
    ax.plot(x, y, label=f"{when.iloc[0]}\N{EN DASH}{when.iloc[-1]}", **axes.observed())
    rows = results.reference_points.set_index("quantity")[["lower", "upper"]]
    now = value["f_terminal"]
    if span := results.summary.get("current_f_years"):
        ax.plot(x[-1], now, "D", color=axes.BLUE, label=f"Mean F of {span}, which is judged")
    if rows.loc["f_terminal"].notna().all():
        ax.plot(rows.loc["spawning_terminal"], [now] * 2, color=axes.BLUE, label="95% intervals")
        ax.plot([x[-1]] * 2, rows.loc["f_terminal"], color=axes.BLUE)
    backing = {"facecolor": "white", "alpha": 0.75, "linewidth": 0, "pad": 0.8}
    for at, colour, size in [(0, axes.INK, 6), (-1, axes.BLUE, 9)]:
        ax.plot(x[at], y[at], "o", color=colour, markersize=size)
        # Each label is on the side away from the other point.
        right, up = x[at] >= x[-1 - at], y[at] >= y[-1 - at]
        ax.annotate(
            str(when.iloc[at]),
            (x[at], y[at]),
            (6 if right else -6, 6 if up else -6),
            ha="left" if right else "right",
            va="bottom" if up else "top",
            textcoords="offset points",
            color=colour,
            weight="bold",
            bbox=backing,
        )
    axes.levels(ax, value, "f")
    axes.levels(ax, value, "spawning", vertical=True)
    ax.margins(0.08)
    axes.from_zero(ax, x=True)
    shade_beyond(ax, value["spawning_limit"], value["f_limit"])
    return axes.finish(ax, *map(results.label_of, ("spawning_output", results.summary["f_scale"])))


def plot_probability(
    results: Source, ax: Axes | None = None, *, quantity: str = "f_terminal"
) -> Axes:
    """Draw on ``ax`` the cumulative probability of a reference point of ``results``.

    ``quantity`` is a row of reference_points.csv. The lognormal curve agrees with the table's
    interval, and the normal one is that of Vaughan et al. (2007). Any ensemble's draws are added.
    """
    results = view(results)
    row = results.rows("reference_points", quantity=quantity).iloc[0]
    ax, centre, se = axes.begin(ax), row["estimate"], row["se"]
    axes.label(ax, results.label_of(quantity), "Cumulative probability")
    if not (centre > 0 and se > 0):
        return axes.note(ax, "There is no standard error")
    z = np.linspace(-3.3, 3.3, 133)
    chance = np.array([math.erfc(-value / math.sqrt(2)) / 2 for value in z])
    with np.errstate(over="ignore"):
        lognormal = centre * np.exp(z * se / centre)
    ax.plot(lognormal, chance, color=axes.BLUE, lw=1.8, label="Lognormal")
    ax.plot(centre + z * se, chance, ":", color=axes.INK, linewidth=1.1, label="Normal")
    for (analysis, name), colour in zip(ENSEMBLES.items(), [axes.ORANGE, axes.PURPLE], strict=True):
        if analysis in results.draws:
            values = results.drawn(analysis, quantity)
            if len(values := np.sort(values[np.isfinite(values)])):
                shares = np.arange(1, len(values) + 1) / len(values)
                ax.step(values, shares, where="post", color=colour, linewidth=1.2, label=name)
    ax.plot(centre, 0.5, "o", color=axes.BLUE, label="Estimate")
    subject = quantity.removesuffix("_terminal")
    lines = results.points | {f"{subject}_{quantity.rpartition('_over_')[2]}": 1.0}
    axes.levels(ax, lines, subject, vertical=True)
    left, right = ax.get_xlim()
    ax.set(xlim=(max(left, 0), right), ylim=(0, 1.02))
    return axes.legend(ax)
