"""The answer with which the page opens, and the record with which it ends."""

import math
from dataclasses import dataclass
from functools import partial

import pandas as pd

from scam.advice.quantities import RATIOS, RUN_POINTS, probability_name
from scam.cautions import by_weight
from scam.fitting import overview
from scam.fitting.yardsticks import yardsticks
from scam.report.blocks import Text, chance, frame_table, number
from scam.report.layout import Sheet
from scam.report.lookup import points, quantity_name
from scam.report.plots.status import plot_phase, plot_probability
from scam.report.sections.common import Blocks, by_quantity, points_table, warning_blocks
from scam.results.container import Results

_FIRST = ["f_terminal", "f_target", "f_limit", "f_over_limit"]
_FIRST += ["spawning_terminal", "spawning_target", "spawning_limit", "spawning_over_limit"]


@dataclass(frozen=True)
class Card:
    """One part of the answer. ``level`` is ``good``, ``caution``, ``bad`` or ``unknown``."""

    subject: str
    verdict: str
    level: str
    sentences: list[str]


def _status_card(results: Results, key: str, subject: str, sentence: str) -> Card:
    value, side = points(results), "above" if key == "f" else "below"
    target, limit = (value[f"{key}_over_{level}"] for level in ("target", "limit"))

    sticks = yardsticks(results.summary["basis"])
    its = {
        level: f"its {sticks[f'{key}_{level}'].qualifier}{level}" for level in ("target", "limit")
    }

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


def _trust_card(results: Results) -> Card:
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


def cards(results: Results) -> list[Card]:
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


def status(results: Results) -> Blocks:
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
    yield Sheet("phase", caption, [partial(plot_phase, results)], height=3.9)
    if results.converged:
        caption = (
            "The precision of the terminal estimates. These curves take the target and limit as "
            "known. The probabilities stated above also allow for the error in them."
        )
        panels = by_quantity(plot_probability, results, ["f_terminal", "spawning_terminal"])
        yield Sheet("probability", caption, panels, columns=2)


def other_points(results: Results) -> Blocks:
    rows, value = results.reference_points, points(results)
    names = rows["quantity"]
    rest = rows[~names.isin([*RUN_POINTS, *RATIOS]) & ~names.str.startswith("probability_")]
    yield points_table(results, "Other reference points.", rest)
    ratios = {
        "ratio": [quantity_name(results, name) for name in RATIOS],
        "estimate": [value[name] for name in RATIOS],
    }
    formats = {"estimate": number, "probability above 1": chance, "probability below 1": chance}
    for subject, side in [("f_", "above"), ("spawning_", "below")]:
        ratios[f"probability {side} 1"] = [
            value[probability_name(name)] if name.startswith(subject) else math.nan
            for name in RATIOS
        ]
    caption = "Terminal status against each reference point."
    if (known := pd.DataFrame(ratios).dropna(subset="estimate")).size:
        yield frame_table(caption, known, formats)


def record(results: Results) -> Blocks:
    summary = results.summary
    made = summary["created"].replace("T", " at ").replace("+00:00", " UTC")
    yield Text([f"This run was made on {made}, with seed {summary['seed']}."])
    command = "scam run RESULTS/inputs/config.yaml -o NEW_FOLDER"
    yield Text([command], "listing", "To repeat it from its results folder")
    versions = pd.DataFrame(summary["versions"].items(), columns=["software", "version"])
    yield frame_table("Versions.", versions)
    checksums = pd.DataFrame(summary["checksums"].items(), columns=["file", "SHA-256"])
    yield frame_table("Checksums of the files in inputs/.", checksums)
    yield Text(configuration(results), "listing", "The configuration, inputs/config.yaml")


def configuration(results: Results) -> list[str]:
    return results.inputs.get("config.yaml", b"").decode(errors="replace").splitlines()
