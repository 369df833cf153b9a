"""ASAP3's weight matrices, which may hold missing codes where no fish are weighed."""

import numpy as np

from scam.importers.asap.fields import AsapFile
from scam.importers.asap.unobserved import covered_ages, idle_years
from scam.importers.draft import Draft
from scam.wording import listed


def _uses(file: AsapFile) -> tuple[np.ndarray, np.ndarray]:
    """The cells that ASAP3's results rest on, and those that weigh spawners or sampled fish.

    Each is (matrices, years, ages).
    """
    needed = np.zeros((len(file.weight_matrices), *file.maturity.shape), bool)
    with_fish = needed.copy()

    def use(matrix: int, cells: np.ndarray, at_age: np.ndarray) -> None:
        needed[matrix] |= cells
        with_fish[matrix] |= cells & (at_age > 0)

    needed[file.january_weight_matrix] = needed[file.total_catch_weight_matrix, -1] = True
    if not file.maturity_is_fecundity:
        use(file.spawning_weight_matrix, file.maturity > 0, file.maturity)
    for fleet in file.fleets:
        fished = covered_ages(file, fleet) & ~idle_years(fleet)[:, None]
        use(fleet.catch.weight_matrix, fished & (fleet.proportion_released < 1), fleet.catch.at_age)
        discarded = fished & (fleet.proportion_released > 0)
        use(fleet.discards.weight_matrix, discarded, fleet.discards.at_age)
    for index in file.indices:
        units = (index.total_units, index.fit_composition and index.composition_units)
        if index.used and index.weight_matrix is not None and "biomass" in units:
            cells = covered_ages(file, index) & (index.values > 0)[:, None]
            use(index.weight_matrix, cells, index.at_age)
    return needed, with_fish


def _cells(file: AsapFile, number: int, cells: np.ndarray) -> str:
    ages, years = file.ages[cells.any(axis=0)], file.years[cells.any(axis=1)]
    return f"matrix {number}, at age {listed(ages)} in {listed(years)}"


def usable_weights(file: AsapFile, draft: Draft) -> list[np.ndarray]:
    """The matrices, with each negative cell that has no effect replaced. Others are left as is."""
    matrices = []
    for number, (given, needed, with_fish) in enumerate(
        zip(file.weight_matrices, *_uses(file), strict=True), 1
    ):
        codes = (given < 0) & ~needed
        if codes.any() and needed.any():
            draft.note(
                "Negative weights that have no effect on the fit are replaced by the mean weight "
                "at that age: {}.",
                _cells(file, number, codes),
            )
        if (zeros := (given == 0) & with_fish).any():
            draft.note(
                "Some fish that spawn or are caught have a weight of 0, so they count for nothing "
                "in SSB, catch or a biomass index, as in ASAP3. Check {}.",
                _cells(file, number, zeros),
            )
        weighed = given > 0
        mean = (given * weighed).sum(axis=0) / np.maximum(weighed.sum(axis=0), 1)
        matrices.append(np.where(codes, mean, given))
    return matrices
