"""A state-space model as it stood part of the way through its data."""

import jax
import numpy as np

from scam.fitting.joint import ModelJoint
from scam.model.structure import Data


class JointSoFar(ModelJoint):
    """A joint objective that can be cut short, with no compiling."""

    def end_with(self, year: int, data: Data) -> Data:
        """Hold the states after the position ``year`` still, and give ``data`` without their terms.

        While nothing is observed after ``year``, those states only add a constant to the marginal
        objective. To hold them saves following them through years of unchecked growth or decline.
        """
        kept = np.arange(len(data.biology.maturity)) <= year
        self.live = np.repeat(kept, len(self.live) // len(kept))
        self.pattern.restrict(self.live)
        processes = {
            name: spread._replace(weight=(spread.weight.T * kept).T)
            for name, spread in data.processes.items()
        }
        return jax.device_put(data._replace(processes=processes))

    def observe(self, data: Data, cells: np.ndarray) -> Data:
        """Use ``data`` with only the observations that ``cells`` (years, columns) marks.

        Of each year and series they must be the youngest ages, as an age's density is conditional
        on those before it.
        """
        measured = data.measured
        weight, missing = jax.device_put(
            [np.asarray(mask) * cells for mask in (measured.weight, measured.missing)]
        )
        self.use(data := data._replace(measured=measured._replace(weight=weight, missing=missing)))
        return data
