"""The table of a state-space fit's one-step-ahead residuals, and tests for patterns in them.

If the model is right they are independent and standard normal, which gives each test its p.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from scam.cautions import minor
from scam.fitting.foretold import FROM_PRIOR, NO_MODE, NOT_NORMAL, Foretold
from scam.wording import counted, some

_PATTERNS = ["series", "kind", "test", "count", "statistic", "p_value"]
_LEVEL, _FEWEST = 0.05, 10
_MOST_FOR_SHAPE = 5000  # beyond which Shapiro and Wilk's p is not known
_SLIGHT_SHARE = 0.02
# How many years and ages lie between a residual and its neighbour.
_NEIGHBOURS = {"years": (1, 0), "ages": (0, 1), "cohorts": (1, 1)}
_BY_LENGTH = {"years": (1, 0), "lengths": (0, 1)}
_MEANINGS = {
    "bias": "lie to one side of their predictions, as when a trend is missed",
    "years": "are correlated from year to year, as when catchability or mortality drifts",
    "ages": "are correlated between ages, which another correlation or selectivity may mend",
    "lengths": "are correlated between lengths, which other growth or selectivity may mend",
    "cohorts": "are correlated along cohorts",
    "shape": "are not normal, as when a few are outliers",
}
_FAULTS = {
    NO_MODE: "are missing, as the states have no mode there",
    NOT_NORMAL: "are only rough, as the prediction is skewed or the states have several modes",
}


def _is_composition(each: Foretold) -> bool:
    return each.observation.kind == "age_composition" or each.has_lengths


def _kind(each: Foretold) -> str:
    return each.observation.what if _is_composition(each) else each.observation.series.shown


def cells(data: Sequence[Foretold]) -> pd.DataFrame:
    """A row for each observation that is fitted. ``age`` and any ``length`` may be blank."""
    parts, has_lengths = [], any(each.has_lengths for each in data)
    for each in data:
        tells = each.steps.residual if _is_composition(each) else each.sample.observed
        years, bins = np.nonzero(~np.isnan(tells))
        columns = {
            "series": each.observation.owner,
            "kind": _kind(each),
            "year": each.years[years],
            "age": np.nan if each.ages is None else each.ages[bins],
            **({"length": each.sizes[bins] if each.has_lengths else np.nan} if has_lengths else {}),
            **{name: part[years, bins] for name, part in each.steps._asdict().items()},
            "counts": each.steps.counts[years, bins],
        }
        parts += [pd.DataFrame(columns)] if len(years) else []
    return pd.concat(parts, ignore_index=True)


def _either_way(score: float) -> float:
    return math.erfc(abs(score) / math.sqrt(2))


def tests_of(grid: np.ndarray, by_length: bool = False) -> Iterator[tuple[str, int, float, float]]:
    """Each test's name, count, statistic and p, for residuals (consecutive years, ages) or NaN.

    The statistics are the mean, correlations about zero, and Shapiro and Wilk's (1965) W.
    """
    from scipy import stats  # slow to import

    values = grid[~np.isnan(grid)]
    if (count := len(values)) < _FEWEST:
        return
    yield "bias", count, values.mean(), _either_way(values.mean() * count**0.5)
    for name, (years, ages) in (_BY_LENGTH if by_length else _NEIGHBOURS).items():
        later, earlier = grid[years:, ages:], grid[: len(grid) - years, : grid.shape[1] - ages]
        both = ~np.isnan(later + earlier)
        if (pairs := int(both.sum())) >= _FEWEST:
            x, y = later[both], earlier[both]
            correlation = x @ y / math.sqrt((x @ x) * (y @ y))
            yield name, pairs, correlation, _either_way(correlation * pairs**0.5)
    shape = stats.shapiro(latest := values[-_MOST_FOR_SHAPE:])
    yield "shape", len(latest), shape.statistic, shape.pvalue


def patterns(data: Sequence[Foretold]) -> pd.DataFrame:
    """Each series' tests. One ``fails`` at 5% over their number, by Bonferroni's rule."""
    rows = []
    for each in (each for each in data if len(each.years)):
        owner, places = each.observation.owner, each.years - each.years[0]
        grid = np.full((places[-1] + 1, each.residuals.shape[1]), np.nan)
        grid[places] = each.residuals
        rows += [(owner, _kind(each), *test) for test in tests_of(grid, each.has_lengths)]
    table = pd.DataFrame(rows, columns=_PATTERNS)
    return table.assign(fails=table["p_value"] * len(table) < _LEVEL)


def sentence(table: pd.DataFrame) -> str:
    """What the residuals of ``cells`` are, and which are passed over as a matter of course."""
    text = "These residuals are one step ahead: each is against a prediction from earlier data."
    if len(early := table["year"][table["note"] == FROM_PRIOR]):
        text += (
            f" {len(early)} of {len(table)}, in {counted('year', set(early))}, do not count, as "
            "too few data come before them."
        )
    return text


def warnings(table: pd.DataFrame, tests: pd.DataFrame) -> Iterator[str]:
    """About the residuals of ``cells`` that are in doubt, and the ``patterns`` that were found."""
    for note, reason in _FAULTS.items():
        if len(rows := table[table["note"] == note]):
            places = [
                f"{row.series} {row.year}" + ("" if np.isnan(row.age) else f" age {row.age:g}")
                for row in rows.itertuples()
            ]
            text = (
                f"Some residuals ({len(rows)} of {len(table)}) {reason}: {some(places, 4)}. Check "
                "those observations, and any variance near zero."
            )
            yield minor(text) if len(rows) < _SLIGHT_SHARE * len(table) else text
    found = []
    for name, failed in tests[tests["fails"]].groupby("test", sort=False):
        each = [f"{row.series} {row.kind} (p = {row.p_value:.1g})" for row in failed.itertuples()]
        found.append(f"those of {some(each, 4)} {_MEANINGS[str(name)]}")
    if found:
        yield f"The residuals have patterns, so intervals may be too narrow: {'; '.join(found)}."
