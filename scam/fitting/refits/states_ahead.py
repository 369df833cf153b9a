"""A peeled state-space fit, carried one year on with that year's biology and catch at age."""

from collections.abc import Iterator

import numpy as np

from scam.estimation.laplace import find_mode
from scam.estimation.runtime import compiled
from scam.fitting import programs
from scam.fitting.joint import joined, parted
from scam.fitting.records import Prediction
from scam.fitting.so_far import JointSoFar
from scam.model.build.model import Model
from scam.model.structure import Biology, Data


def _carried_on(to_cells: np.ndarray, unknown: np.ndarray, year: int) -> np.ndarray:
    """A matrix (years, ..., parameters) in which ``year`` has none of the ``unknown`` parameters.

    A cell that had one takes what it had the year before.
    """
    found = to_cells.copy()
    lacking = (to_cells[year] @ unknown > 0)[..., None]
    found[year] = np.where(lacking, to_cells[year - 1] * ~unknown, to_cells[year])
    return found


def _known_to_peel(peel: Model, full: Model, biology: Biology) -> Data:
    """The full data, in which the year after the peel needs no estimate that the peel lacks."""
    data, year = full.data, len(peel.stock.years)
    unknown, slices = full.parameters.free & ~peel.parameters.present, full.parameters.slices
    to_cells = {
        name: _carried_on(matrix, unknown[slices[name]], year) if matrix.ndim == 3 else matrix
        for name, matrix in data.measured.to_cells.items()
    }
    periods = _carried_on(data.states.to_states["periods"], unknown[slices["periods"]], year)
    return data._replace(
        biology=biology,
        measured=data.measured._replace(to_cells=to_cells),
        states=data.states._replace(
            to_states=data.states.to_states | {"periods": periods},
            covariates=peel.data.states.covariates,
        ),
    )


def states_ahead(
    peel: Model, vector: np.ndarray, full: Model, biology: Biology
) -> np.ndarray | None:
    """The predictions (years, columns), which hold through the year after ``peel``.

    They are at the peel's parameters, and at the mode of the states given its data and that year's
    catch in ``full``; None if there is no mode. ``biology`` is the peel's, with that year's added.
    """
    assert peel.parameters.groups == full.parameters.groups
    year, joint = len(peel.stock.years), JointSoFar(full)
    cells = np.zeros(full.data.measured.weight.shape, bool)
    cells[:year] = cells[year, full.stock.measured_columns[0]] = True
    data = joint.observe(joint.end_with(year, _known_to_peel(peel, full, biology)), cells)
    outer, inner = parted(joint.integral, vector)
    space = full.structure.space
    start = inner.reshape(space.rows, -1).copy()
    later = ~peel.parameters.present[-len(inner) :].reshape(start.shape)
    later[: space.before + year] = False
    start = np.where(later, start[space.before + year - 1], start)
    if (mode := find_mode(joint, outer, start.ravel())) is None:
        return None
    at = joined(joint.integral, outer, mode.inner)
    return np.exp(compiled.call(programs.first_look, full.structure, at, data)["log_predicted"])


def measured_indices(full: Model, predicted: np.ndarray, year: int) -> Iterator[Prediction]:
    """Each index, or each age of one, that was fitted before the position ``year``."""
    stock = full.stock
    for each, columns in zip(stock.measured, stock.measured_columns, strict=True):
        ages = [None] if each.bin_ages is None else each.bin_ages.tolist()
        cells = zip(ages, each.seen.T, each.values.T, predicted[:, columns].T, strict=True)
        for age, seen, values, own in cells:
            if each.series.kind == "index" and seen[:year].any():
                shown = slice(seen.argmax(), year + 1)
                observed = np.where(seen, values, np.nan)[shown]
                name, years = each.series.owner, stock.years[shown]
                yield Prediction(name, years, observed, own[shown], own[year], 0.0, age)
