"""What a run prints. It is plain text, so nothing in a user's names is taken for markup."""

import re
import shutil
import textwrap
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from scam.config.analyses.sections import STEPS
from scam.fitting import overview as wording
from scam.results.container import Record
from scam.wording import aligned, significant

_MOST_RUNS = 40


def _runs(results: Record, runs: pd.DataFrame) -> Iterator[str]:
    """The reference points and terminal values of the base fit and its variants."""
    names = list(runs.columns[runs.columns.str.match("(f|spawning)_")])
    width = min(max(runs["run"].str.len()), 48)
    spawning = wording.spawning_name(results.summary)
    unit = results.summary["units"]["spawning_output"]
    spawning += f" ({unit})" if unit else ""
    yield f"{'':{width}}    {'F (per year)':^29}  {spawning:^31}".rstrip()
    yield f"{'Run':{width}}" + "".join(f"{name.partition('_')[2]:>11}" for name in names)
    for _, row in runs.head(_MOST_RUNS).iterrows():
        cells = [f"{row[n]:.2f}" if 0.3 <= row[n] < 1000 else significant(row[n]) for n in names]
        numbers = "".join(f"{cell:>11}" for cell in cells)
        yield f"{row['run']:{width}}{numbers}{'' if row['converged'] else '  NOT CONVERGED'}"
    if len(runs) > _MOST_RUNS:
        yield f"and {len(runs) - _MOST_RUNS} more in runs.csv"


def run_text(results: Record) -> str:
    """Status first, then each analysis in a few lines, then the warnings, the gravest first."""
    summary, width = results.summary, min(max(shutil.get_terminal_size().columns, 60), 100)

    def wrapped(text: str, indent: str = "") -> str:
        if re.fullmatch(r"[^ .]+\.\S.*: [\d.e+-]+", text):  # A setting to paste stays on its line.
            return indent + text
        return textwrap.fill(
            text,
            width,
            initial_indent=indent,
            subsequent_indent=indent + "  ",
            break_on_hyphens=False,
            break_long_words=False,
        )

    overview = wording.overview(summary, results.tables.get("reference_points"))
    opening = replace(
        overview,
        title="\n".join(filter(None, [overview.title, wrapped(summary["description"])])),
        sentences=list(map(wrapped, overview.sentences)),
        conditions=list(map(wrapped, overview.conditions)),
        warnings=[],
    )
    parts = [opening.as_text()]
    if "runs" in results.tables:
        shown = ["fit", *(key for key, step in STEPS.items() if step.shows_runs)]
        runs = results["runs"][results["runs"]["analysis"].isin(shown)]
        if len(runs) > 1:
            parts.append("\n".join(_runs(results, runs)))
    for name, lines in summary["analyses"].items():
        table = [f"  {row}" for row in aligned(summary.get("briefs", {}).get(name, []))]
        parts.append("\n".join([name, *(wrapped(line, "  ") for line in lines), *table]))
    parts.append("\n".join(map(wrapped, overview.warnings)))
    return "\n\n".join(filter(None, parts))
