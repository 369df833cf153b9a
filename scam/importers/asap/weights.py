"""ASAP3's weight matrices, which may hold missing codes where no fish are weighed."""

import numpy as np

from scam.importers.asap.reader import AsapFile
from scam.importers.draft import Draft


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
        fished = fleet.catch.covered & ~fleet.idle_years[:, None]
        use(fleet.catch.weight_matrix, fished & (fleet.proportion_released < 1), fleet.catch.at_age)
        discarded = fished & (fleet.proportion_released > 0)
        use(fleet.discards.weight_matrix, discarded, fleet.discards.at_age)
    for index in file.used_indices:
        if "biomass" in (index.total_units, index.fit_composition and index.composition_units):
            use(index.weight_matrix, index.covered & (index.total > 0)[:, None], index.at_age)
    return needed, with_fish


def usable_weights(file: AsapFile, draft: Draft) -> list[np.ndarray]:
    """The matrices, with each negative cell that has no effect replaced. Others are left as is."""
    matrices = []
    for number, (given, needed, with_fish) in enumerate(
        zip(file.weight_matrices, *_uses(file), strict=True), 1
    ):
        codes = (given < 0) & ~needed
        draft.note_cells(
            "Negative weights that have no effect on the fit are replaced by the mean weight at "
            "that age: {}.",
            f"matrix {number},",
            codes & needed.any(),
        )
        draft.note_cells(
            "Some fish that spawn or are caught have a weight of 0, so they count for nothing in "
            "SSB, catch or a biomass index, as in ASAP3. Check {}.",
            f"matrix {number},",
            (given == 0) & with_fish,
        )
        weighed = given > 0
        mean = (given * weighed).sum(axis=0) / np.maximum(weighed.sum(axis=0), 1)
        matrices.append(np.where(codes, mean, given))
    return matrices
