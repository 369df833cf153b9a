"""The tables and warnings that all batches of refits share."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from scam.cautions import Caution, Rank, cause_of, rank_of, ranked
from scam.fitting.fit import Fit
from scam.fitting.records import RUN_SERIES, Run
from scam.statistics import interval
from scam.wording import some

_MOST_WARNINGS = 8


def runs_table(refits: Sequence[Run]) -> pd.DataFrame:
    return pd.DataFrame([refit.row for refit in refits]).astype({"terminal_year": "Int64"})


def run_timeseries(refits: Sequence[Run]) -> pd.DataFrame:
    """The main series of each refit that converged."""
    columns, parts = ["run", "analysis", "year", "quantity", "estimate", "se", "lower", "upper"], []
    for refit in (refit for refit in refits if refit.converged):
        years, estimate, se = (refit.outcome[key].ravel() for key in ("years", "estimate", "se"))
        cells = np.tile(years, len(RUN_SERIES)), np.repeat(RUN_SERIES, len(years))
        values = [refit.row["run"], refit.row["analysis"], *cells, *interval(estimate, se).values()]
        parts.append(pd.DataFrame(dict(zip(columns, values, strict=True))))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)


def failure_warnings(runs: pd.DataFrame) -> tuple[str, ...]:
    """A count of the runs that failed, with the first one's reason."""
    if not (failed := runs[~runs["converged"]].to_dict("records")):
        return ()
    return (
        f"{len(failed)} of {len(runs)} fits failed and are left out of the summaries; runs.csv "
        f"gives each reason. The first is {failed[0]['run']}: {failed[0]['note']}.",
    )


def _in_runs(cases: Sequence[tuple[str, str, Rank]]) -> Caution:
    """One warning for the runs that share a cause, in the words of the first."""
    _, text, rank = cases[0]
    same = [run for run, own, _ in cases if own == text]
    alike = [run for run, own, _ in cases if own != text]
    place = some(same, 3) + f" (and likewise in {some(alike, 3)})" * bool(alike)
    return Caution(f"In {place}: {text}", "minor" if rank == "minor" else "advice")


def new_warnings(fit: Fit, refits: Sequence[Run]) -> tuple[str, ...]:
    """The failures, then each warning of a converged refit that the base fit does not have."""
    known = set(map(cause_of, fit.warnings))
    causes: dict[str, list[tuple[str, str, Rank]]] = {}
    for refit in (refit for refit in refits if refit.converged):
        for text, rank, cause in refit.details["warnings"]:
            if cause not in known:
                causes.setdefault(cause, []).append((refit.row["run"], text, rank))
    found = list(ranked(map(_in_runs, causes.values())))
    if len(found) > _MOST_WARNINGS:
        more = f"There are {len(found) - _MOST_WARNINGS} more; fit a run alone to see its warnings."
        found[_MOST_WARNINGS:] = [Caution(more, rank_of(found[_MOST_WARNINGS]))]
    return (*failure_warnings(runs_table(refits)), *found)


def peel_years(fit: Fit, peels: int) -> list[int]:
    """The last year of each peel."""
    return [fit.assessment.config.year_span.last - peel for peel in range(1, peels + 1)]
