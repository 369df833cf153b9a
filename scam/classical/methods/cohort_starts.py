"""Where each cohort's VPA starts, and from what F."""

from collections.abc import Iterator

import jax
import numpy as np

from scam.cautions import minor
from scam.classical.inputs.catches import Catches
from scam.classical.inputs.reader import SectionReader, within
from scam.classical.inputs.vpa import VpaInput
from scam.classical.kernels.cohort import Starts
from scam.config.classical.cohorts import Vpa
from scam.wording import listed, some

Cell = tuple[int, int]


def cohorts(catches: Catches) -> Iterator[tuple[int, list[Cell], list[Cell]]]:
    """Each year class, with its cells at the true ages and those of them that have catch."""
    years, ages, annual = len(catches.years), len(catches.true_ages), catches.annual
    for shift in range(1 - ages, years):
        cells = [(shift + age, age) for age in range(ages) if 0 <= shift + age < years]
        year_class = int(catches.years[0] - catches.ages[0]) + shift
        yield year_class, cells, [cell for cell in cells if annual[cell] > 0]


def _convergent_f(catches: Catches, cell: Cell) -> float:
    here, later = catches.annual[cell], catches.annual[cell[0] + 1, cell[1] + 1]
    return float(np.log(here / later) - catches.m[cell]) if here > 0 and later > 0 else np.nan


def _convergence(
    options: Vpa, data: VpaInput, year_class: int, cells: list[Cell]
) -> tuple[Cell, float] | None:
    """The cohort's cell at its convergence age and the F there, if the data reach them."""
    if options.convergence is None:
        return None
    usual = (options.convergence.age - int(data.catches.ages[0]), np.nan)
    age, f = data.exceptions.get(year_class, usual)
    cell = (cells[0][0] - cells[0][1] + age, age)
    if cell not in (cells[:-1] if np.isnan(f) else cells):
        return None
    return cell, _convergent_f(data.catches, cell) if np.isnan(f) else f


def choose_starts(reader: SectionReader, data: VpaInput) -> Starts:
    """Start each cohort by the section's rule, at its last (or first) age with catch."""
    options: Vpa = reader.options
    catches, last_year = data.catches, len(data.catches.years) - 1
    shape = (len(catches.years), len(catches.true_ages))
    cells, averaged = np.zeros(shape, bool), np.zeros(shape, bool)
    f, left = np.zeros(shape), np.zeros(shape)
    span = options.oldest_f.mean_of_ages if options.oldest_f else None
    faults, moved, unstarted = [], [], []
    if options.each_year_alone:
        assert data.start_f is not None
        cells, f = catches.annual > 0, np.array(data.start_f)
    for year_class, path, caught in [] if options.each_year_alone else cohorts(catches):
        alive_at_end = path[-1][0] == last_year
        if caught and (found := _convergence(options, data, year_class, path)):
            cell, f[found[0]] = found
            if not (f[cell] > 0 and cell in caught):
                because = f"its catches give F = {f[cell]:.3g}" if f[cell] <= 0 else "a catch is 0"
                faults.append(
                    f"{catches.cohort(*cell)} cannot start at its convergence age, because "
                    f"{because}; give it another age or an F under convergence.exceptions"
                )
        elif data.survivors is not None and alive_at_end:
            cell = path[-1]
            left[cell] = data.survivors[cell[1]]
        elif not caught or (data.start_f is None and data.survivors is None):
            unstarted.append(year_class)
            continue
        else:
            end = 0 if options.initial_f is not None else -1
            cell = caught[end]
            if cell != path[end]:
                moved.append(catches.cohort(*cell))
            if span is not None and not alive_at_end:
                averaged[cell] = True
            elif data.oldest_f is not None and not alive_at_end:
                f[cell] = data.oldest_f[cell[0]]
            elif data.start_f is not None:
                f[cell] = data.start_f[cell]
        cells[cell] = True
    if not faults:
        faults = [
            f"{catches.cohort(*cell)} has catch, so it cannot start from F = 0; give an F above 0"
            for cell in np.argwhere(cells & ~averaged & (left == 0) & ~(f > 0))
        ]
    if faults or not cells.any():
        raise reader.fault("", *faults or ["no cohort can be started; add terminal_f"])
    if moved:
        reader.warnings.append(
            f"With no catch at the usual age, the starting F was applied at the nearest age with "
            f"catch for {some(moved, 4)}."
        )
    if unstarted:
        text = f"Year classes with no catch or no starting F are left out: {listed(unstarted)}."
        loses_catch = any(caught for born, _, caught in cohorts(catches) if born in unstarted)
        reader.warnings.append(text if loses_catch else minor(text))
    mean_ages = None if span is None else within(span, catches.true_ages)
    optional = (left if left.any() else None, None if span is None else averaged, mean_ages)
    return Starts(*jax.device_put((cells, f, *optional)))
