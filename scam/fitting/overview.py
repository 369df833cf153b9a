"""Stock status in plain words, the same for the terminal, notebooks and the report."""

import html
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from scam.cautions import labelled
from scam.fitting.yardsticks import Yardstick, share_text, yardsticks
from scam.wording import aligned, percent, significant


def spawning_name(summary: Mapping[str, Any]) -> str:
    names = {"eggs": "Egg production", "other": "Spawning output"}
    return names.get(summary["spawning_measure"], "Spawning biomass")


def convergence_sentence(summary: Mapping[str, Any]) -> str:
    objective, gradient = (
        math.nan if summary[key] is None else summary[key] for key in ("objective", "max_gradient")
    )
    states = f" and {space['states']:,} states" if (space := summary.get("state_space")) else ""
    figures = (
        f"{summary['parameters']} parameters{states}, objective {objective:.3f}, "
        f"largest gradient {gradient:.0e}"
    )
    if summary["converged"]:
        return f"The fit converged: {figures}."
    return f"THE FIT DID NOT CONVERGE ({figures}). Do not base advice on these numbers."


def _described(point: Yardstick, of_what: str) -> str:
    facts = [] if point.share is None else [f"{share_text(point.share)} of {of_what}"]
    if point.curve_share is not None:
        facts.append(f"{share_text(point.curve_share)} under the fitted stock-recruit curve")
    facts += ["a placeholder"] * point.placeholder + ["implausibly lax"] * point.lax
    return point.definition + f" ({'; '.join(facts)})" * bool(facts)


def basis_sentence(sticks: Mapping[str, Yardstick], key: str) -> str:
    """What the target and limit of ``f`` or of ``spawning`` are, and what they leave."""
    of_what = "unfished spawning" + " per recruit" * (key == "f")
    target, limit = sticks[f"{key}_target"], sticks[f"{key}_limit"]
    if target == limit:
        return f"The target and the limit are both {_described(limit, of_what)}."
    return (
        f"The target is {_described(target, of_what)}, and the limit "
        f"{_described(limit, of_what if target.share is None else 'it')}."
    )


def current_f_years(summary: Mapping[str, Any]) -> str:
    """The year whose F is judged, or the years whose mean F is."""
    return str(summary.get("current_f_years", summary["years"]["last"]))


def verdicts(summary: Mapping[str, Any], points: pd.DataFrame) -> list[str]:
    """Where F and spawning output stand against their targets and limits."""
    sticks = yardsticks(summary["basis"])
    value = dict(zip(points["quantity"], points["estimate"], strict=True))
    sentences = []
    for key, subject, year, worse in [
        ("f", "Fishing mortality", current_f_years(summary), "above"),
        ("spawning", spawning_name(summary), summary["years"]["last"], "below"),
    ]:
        sides = [
            f"{'above' if ratio > 1 else 'below' if ratio < 1 else 'at'} its "
            f"{sticks[f'{key}_{level}'].qualifier}{level}"
            for level in ("target", "limit")
            if not math.isnan(ratio := value[f"{key}_over_{level}"])
        ]
        if not sides:
            sentences.append(f"{subject} has no target or limit to be judged against.")
            continue
        joined = (" and " if sides[0][:5] == sides[-1][:5] else " but ").join(sides)
        sentence = f"{subject} in {year} is {joined}."
        if not math.isnan(risk := value[f"probability_{key}_{worse}_limit"]):
            sentence += f" The probability that it is {worse} the limit is {percent(risk)}."
        sentences.append(sentence)
    return sentences


def status_sentences(summary: Mapping[str, Any], points: pd.DataFrame) -> list[str]:
    """The verdicts on F and on spawning output, each with its basis."""
    sticks = yardsticks(summary["basis"])
    return [
        f"{verdict} {basis_sentence(sticks, key)}"
        for key, verdict in zip(("f", "spawning"), verdicts(summary, points), strict=True)
    ]


@dataclass(frozen=True)
class Overview:
    """A fit on one screen. ``rows`` is a table whose first row is its header."""

    title: str
    sentences: list[str]
    rows: list[list[str]]
    conditions: list[str]
    warnings: list[str]

    def as_text(self) -> str:
        parts = [[self.title], self.sentences, aligned(self.rows), self.conditions, self.warnings]
        return "\n\n".join("\n".join(part) for part in parts if part)

    def as_html(self) -> str:
        def each(tag: str, texts: list[str]) -> str:
            return "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts)

        rows = [f"<tr>{each('td' if at else 'th', row)}</tr>" for at, row in enumerate(self.rows)]
        labels = (html.escape(text).split(": ", 1) for text in self.warnings)
        warnings = "".join(f"<p><b>{label}:</b> {text}</p>" for label, text in labels)
        return (
            f"<div class='tex2jax_ignore mathjax_ignore'><h4>{html.escape(self.title)}</h4>"
            f"{each('p', self.sentences)}<table>{''.join(rows)}</table>"
            f"{each('p', self.conditions)}{warnings}</div>"
        )


def overview(summary: Mapping[str, Any], points: pd.DataFrame | None) -> Overview:
    """The overview of a summary.json and its reference points, if it has any."""
    warnings = labelled(summary)
    if points is None:
        return Overview(summary["name"], [], [], [], warnings)
    year, spawning = summary["years"]["last"], spawning_name(summary)
    labels = {
        "f_terminal": f"F in {current_f_years(summary)}",
        "f_target": "  target",
        "f_limit": "  limit",
        "spawning_terminal": f"{spawning} in {year}",
        "spawning_target": "  target",
        "spawning_limit": "  limit",
        "f_over_limit": "F / limit",
        "spawning_over_limit": f"{spawning} / limit",
        "msy": "MSY",
    }
    by_name = {row.quantity: row for row in points.itertuples()}
    rows = [["", "Estimate", "SE", "Unit"]]
    for name, label in labels.items():
        row = by_name[name]
        unit = "does not exist" if math.isnan(row.estimate) else summary["units"][name]
        rows.append([label, significant(row.estimate, 4), significant(row.se), unit])
    sentences = [convergence_sentence(summary), *status_sentences(summary, points)]
    return Overview(summary["name"], sentences, rows, summary.get("conditions", []), warnings)
