"""Whether a search ended at a minimum, and the covariance of the estimates if it did."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scam.estimation.objective import Box, Search
from scam.estimation.precision import LARGEST_ERROR, Precision, precision_of
from scam.wording import named


@dataclass(frozen=True)
class Convergence:
    """The verdict on a search.

    Attributes:
        reason: why it did not converge, naming the parameters at fault; empty if it did.
        at_fault, on_bound: positions of parameters.
        precision: that of the estimates; None unless converged.
    """

    max_gradient: float
    reason: str
    at_fault: tuple[int, ...]
    on_bound: tuple[int, ...]
    precision: Precision | None

    @property
    def converged(self) -> bool:
        return self.precision is not None


def _undetermined(hessian: np.ndarray) -> np.ndarray:
    """The positions that take a large part in the directions without upward curvature."""
    values, vectors = np.linalg.eigh(hessian)
    flat = values <= max(LARGEST_ERROR**-2, values[0])
    part = np.sqrt(np.sum(vectors[:, flat] ** 2, axis=1))
    order = np.argsort(-part.round(6), kind="stable")
    return order[part[order] > 0.05 * part.max()]


def judge(search: Search, box: Box, names: Sequence[str], tolerance: float) -> Convergence:
    """Converged means a projected gradient within ``tolerance`` and a positive-definite Hessian.

    The Hessian is that of the free parameters that are not on a bound.
    """
    on_bound = box.on_bound(search.vector)
    inside = np.flatnonzero(box.free & ~on_bound)
    slopes = np.abs(box.projected(search.vector, search.gradient))
    hessian = search.hessian[inside][:, inside]
    largest, bounded = float(slopes.max()), tuple(np.flatnonzero(on_bound).tolist())
    if not np.isfinite(search.value + largest + hessian.sum()):
        broken = np.flatnonzero(
            box.free & ~np.isfinite(search.gradient + search.hessian.diagonal())
        )
        reason = "the objective or its derivatives are not finite"
        reason += f" in {named(broken, names)}" if len(broken) else ""
        return Convergence(largest, reason, tuple(broken.tolist()), bounded, None)
    reasons, at_fault = [], []
    if largest > tolerance:
        steep = np.argsort(-slopes)[: np.count_nonzero(slopes > max(tolerance, largest / 100))]
        reasons.append(
            f"the gradient is {largest:.2g}, above {tolerance:g}, in {named(steep, names, 4)}"
        )
        at_fault += steep.tolist()
    if len(runaway := np.flatnonzero(on_bound & box.open_ended)):
        reasons.append(f"{named(runaway, names, 4)} ran to the end of the range searched")
        at_fault += runaway.tolist()
    if (precision := precision_of(search.hessian, inside)) is None:
        flat = inside[_undetermined(hessian)]
        reasons.append(
            "the Hessian is not positive definite, as the data do not determine "
            f"{named(flat, names)}"
        )
        at_fault += flat.tolist()
    if reasons:
        return Convergence(
            largest, "; and ".join(reasons), tuple(dict.fromkeys(at_fault)), bounded, None
        )
    return Convergence(largest, "", (), bounded, precision)
