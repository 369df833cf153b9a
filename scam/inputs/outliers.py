"""Finding values that are out of line with their neighbours, as after a slip of units.

Arrays are (years, ages) unless said. Distances are in powers of ten, and blanks and zeros are
nobody's neighbours.
"""

import numpy as np

THOUSANDFOLD = np.log10(300)
"""A slip of 1,000 in a value that differs threefold from its neighbour anyway."""
HUNDREDFOLD = 2.0
FIFTYFOLD = np.log10(50)


def _logs(values: np.ndarray) -> np.ndarray:
    return np.log10(np.where(values > 0, values, np.nan))


def _median(values: np.ndarray, axis: int = 0, *, low: bool = False) -> np.ndarray:
    """The median of what is not NaN, or NaN. With ``low`` it is always one of the values."""
    # np.nanmedian has no `low`, and takes 0.3 ms on 40 years by 10 ages, against 0.04.
    ordered = np.sort(values, axis=axis)
    count = (~np.isnan(values)).sum(axis=axis, keepdims=True)
    lower, upper = (
        np.take_along_axis(ordered, np.maximum(at, 0), axis)
        for at in ((count - 1) // 2, count // 2)
    )
    return lower if low else (lower + upper) / 2


def _shifted(values: np.ndarray, *steps: tuple[int, int]) -> np.ndarray:
    """For each step of (years, ages), the value that far from each cell: (steps, years, ages)."""
    reach, (years, ages) = max(abs(n) for step in steps for n in step), values.shape
    padded = np.pad(values, reach, constant_values=np.nan)
    return np.stack([padded[reach + y :, reach + a :][:years, :ages] for y, a in steps])


def far_from_other_years(values: np.ndarray, limit: float) -> np.ndarray:
    """The cells that are over ``limit`` from the median of their age."""
    logs = _logs(values)
    return np.abs(logs - _median(logs, low=True)) > limit


def far_from_other_ages(values: np.ndarray, rise: float, fall: float) -> np.ndarray:
    """Which ages break a curve that should rise or fall by less than these from age to age.

    Of the two ages at a break, that further from the median of the others is the odd one.
    """
    logs = _median(_logs(values), low=True)[0]
    known = np.flatnonzero(~np.isnan(logs))
    odd = np.zeros(len(logs), bool)
    steps = np.diff(logs[known])
    for at in np.flatnonzero((steps > rise) | (steps < -fall)):
        pair = known[at : at + 2]
        if not odd[pair].any():
            odd[pair[np.abs(logs[pair] - np.median(logs[known])).argmax()]] = True
    return odd


def jumps(values: np.ndarray) -> np.ndarray:
    """The years of a series, (years,), in which it changes as if its unit had."""
    present = np.flatnonzero(values > 0)
    found = np.zeros(len(values), bool)
    if len(present) > 1:
        logs = np.log10(values[present])
        steps, odd = np.abs(np.diff(logs)), np.abs(logs - np.median(logs)) > THOUSANDFOLD
        found[present[1:]] = (steps > THOUSANDFOLD) | ((steps > HUNDREDFOLD) & (odd[1:] | odd[:-1]))
    return found


def far_from_other_rows(values: np.ndarray) -> np.ndarray:
    """The values of a column of records, (rows,), that are far beyond all those near them."""
    present = np.flatnonzero(values > 0)
    logs = np.log10(values[present])[:, None]
    found = np.zeros(len(values), bool)
    if len(present) > 3:
        gaps = logs - _shifted(logs, *((step, 0) for step in range(-4, 5) if step))
        beyond = np.maximum(np.nanmin(gaps, axis=0), -np.nanmax(gaps, axis=0)) > FIFTYFOLD
        found[present] = (beyond & (np.abs(_median(gaps)[0]) > THOUSANDFOLD))[:, 0]
        beside_zero = (_shifted(values[:, None], (-1, 0), (1, 0)) == 0).any(axis=0)[:, 0]
        found &= ~(beside_zero & (values < np.median(values[present])))
    return found


def year_levels(values: np.ndarray) -> np.ndarray:
    """Each year's numbers as a multiple of the usual, (years,): the median over its ages."""
    logs = _logs(values)
    levels: np.ndarray = 10 ** _median(logs - _median(logs), 1)[:, 0]
    return levels


def are_proportions(values: np.ndarray) -> bool:
    """Whether nearly every row of several ages sums to 1, or to 100."""
    sums = np.where(values > 0, values, 0.0).sum(axis=1)
    if values.shape[1] < 2 or len(sums := sums[sums > 0]) < 3:
        return False
    return any((np.abs(sums / whole - 1) < 0.03).mean() >= 0.9 for whole in (1, 100))


def far_in_numbers_at_age(values: np.ndarray) -> np.ndarray:
    """The cells of a catch or survey at age that neither year, age nor year class explains.

    Such numbers do jump a thousandfold, at the youngest ages and along a strong year class. So
    the usual levels of each year and age are taken out by Tukey's median polish, and what is left
    must stand out from its year class, from the scatter at its age, and from the adjacent years.
    """
    rest = logs = _logs(values)
    for _ in range(3):
        rest = rest - _median(rest, 0)
        rest = rest - _median(rest, 1)
    year_class = _median(_shifted(rest, (-2, -2), (-1, -1), (1, 1), (2, 2)))[0]
    own = rest - np.nan_to_num(year_class)
    odd = np.where(rest * own > 0, np.minimum(np.abs(rest), np.abs(own)), 0.0)
    scatter = 1.4826 * _median(np.abs(rest))  # The standard deviation, were it normal.
    gaps = np.sign(rest) * (logs - _shifted(logs, (-1, 0), (1, 0)))
    apart = np.nan_to_num(np.fmax(*gaps), nan=np.inf) > HUNDREDFOLD
    # Beside a year with no fish of that age, very few are no surprise.
    scarce = (rest < 0) & (_shifted(values, (-1, 0), (1, 0)) == 0).any(axis=0)
    cells = (odd > np.log10(200)) & (odd > 3 * scatter) & apart & ~scarce
    # Far above every other year needs no model, only that its year class was not strong as well.
    if len(values) > 4:
        second = np.sort(np.nan_to_num(logs, nan=-np.inf), axis=0)[-2]
        enough = (values > 0).sum(axis=0) > 4
        cells |= enough & (logs - second > HUNDREDFOLD) & ~(year_class > 1)
    # A whole age in another unit: a peak or a trough between its neighbours, or a peak at an end.
    level = _median(logs - _median(logs, 1))
    younger, older = level - _shifted(level, (0, -1), (0, 1))
    ages = (younger * older > 0) & (np.minimum(np.abs(younger), np.abs(older)) > HUNDREDFOLD)
    ages[0, -1] = younger[0, -1] > HUNDREDFOLD
    ages[0, 0] = older[0, 0] > HUNDREDFOLD
    years = far_from_other_rows(year_levels(values))[:, None]
    return cells | swelling_their_rows(values) | ((ages | years) & (values > 0))


def swelling_their_rows(values: np.ndarray) -> np.ndarray:
    """The cells that alone treble the sum of their row, where the rows' sums are steady."""
    values = np.where(values > 0, values, 0.0)
    sums = values.sum(axis=1, keepdims=True)
    if (sums > 0).sum() < 4:
        return np.zeros(values.shape, bool)
    usual = np.median(sums[sums > 0])
    is_steady = (np.abs(sums[sums > 0] / usual - 1) < 0.1).mean() >= 0.75
    found: np.ndarray = is_steady & (sums > 3 * usual) & (sums - values < 1.1 * usual)
    return found


def early_plus_groups(values: np.ndarray) -> dict[int, np.ndarray]:
    """Columns that seem to hold all older fish in some years, each with those years as a mask.

    For a run of years the fish stop dead at an age that holds a good share of them, and no less
    than it does in the years that go on to older ages. Where old fish have merely died out, the
    last age with any is scarce, and is not the same from year to year.
    """
    rows = np.flatnonzero((values > 0).any(axis=1))
    shares = np.where(values[rows] > 0, values[rows], 0.0)
    shares /= shares.sum(axis=1, keepdims=True)
    last = values.shape[1] - 1 - (shares[:, ::-1] > 0).argmax(axis=1)
    found = {}
    for column in range(2, values.shape[1] - 1):
        ends, goes_on = last == column, last > column
        if not ends.any() or goes_on.sum() < 2:
            continue
        alone, older = np.median(shares[goes_on, column]), shares[goes_on, column + 1 :].sum(axis=1)
        # Where every other year has plenty of older fish, even one year without them tells.
        plenty = (last >= column).all() and older.min() > 0.03
        swollen = plenty and np.median(shares[ends, column]) > alone + np.median(older) / 2
        run = ends if swollen else _long_runs(ends)
        usual = np.median(older) > 0.01
        if not (usual and run.any() and np.median(shares[run, column]) > max(alone, 0.02)):
            due = _older_fish_are_due(values[rows], column)
            run = ends & (ends.sum() > 1 and due[ends].all() and (last >= column).all())
        if run.any():
            found[column] = np.isin(np.arange(len(values)), rows[run])
    return found


def _older_fish_are_due(values: np.ndarray, column: int) -> np.ndarray:
    """The years, (years,), with so many fish in ``column`` that older ones cannot have been missed.

    The ratio of older fish to those of this age is taken from the years that have both. Unlike
    a share of all ages, it does not swing with the recruits.
    """
    values = np.where(values > 0, values, 0.0)
    own, older = values[:, column], values[:, column + 1 :].sum(axis=1)
    both = (own > 0) & (older > 0)
    if both.sum() < max(5, 0.75 * len(own)):
        return np.zeros(len(own), bool)
    ratios = older[both] / own[both]
    is_filled = own > 0.02 * values.sum(axis=1)
    # The smallest number in the table stands for one fish in a sample.
    is_many = np.median(ratios) * own > 10 * values[values > 0].min()
    due: np.ndarray = is_filled & is_many & (np.quantile(ratios, 0.1) > 0.1)
    return due


def _long_runs(marked: np.ndarray) -> np.ndarray:
    """Runs of six, or of three at either end, where a change of practice would leave them."""
    runs = np.zeros(len(marked), bool)
    for start, end in np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2):
        runs[start:end] = end - start >= (3 if start == 0 or end == len(marked) else 6)
    return runs


def misread(values: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The cells such as 1.360 whose reading in ``others`` suits their neighbours far better.

    The neighbours are the nearest cells that can be read in only one way, of the same age if
    there are any.
    """
    doubtful = (others > 0) & (values > 0)
    sure = _logs(np.where(doubtful, np.nan, values))
    found = np.zeros(values.shape, bool)
    if not doubtful.any() or np.isnan(sure).all():
        return found
    plain = values[~np.isnan(sure)]
    # Whole hundreds beside small numbers that all have three decimals: those are thousands.
    all_whole = (plain % 1 == 0).all()
    if all_whole and plain.max() >= max(100, 10 * np.median(values[doubtful])):
        return doubtful & (others > values)
    limit = HUNDREDFOLD if all_whole else THOUSANDFOLD
    as_read, otherwise = _logs(values), _logs(others)
    could_be = np.maximum(np.nanmax(sure) - as_read, as_read - np.nanmin(sure)) > limit
    known_years = [np.flatnonzero(~np.isnan(column)) for column in sure.T]
    for year, age in np.argwhere(doubtful & could_be):
        line, at, known = sure[:, age], year, known_years[age]
        if not len(known):
            line, at, known = sure[year], age, np.flatnonzero(~np.isnan(sure[year]))
        place = int(np.searchsorted(known, at))
        if len(near := line[known[max(place - 2, 0) : place + 2]]):
            read, other = np.abs(as_read[year, age] - near), np.abs(otherwise[year, age] - near)
            found[year, age] = np.median(read) > limit and (other < read).all()
    return found
