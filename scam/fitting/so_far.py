"""A state-space model as it stood part of the way through its data."""

import jax
import numpy as np

from scam.fitting.joint import ModelJoint
from scam.model.build.model import Model
from scam.model.structure import F_AT_AGE, SURVIVAL, Data


class JointSoFar(ModelJoint):
    """A joint objective that can be cut short, with no compiling."""

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._random = self.live

    def end_with(self, year: int, data: Data) -> Data:
        """Hold numbers and F after the position ``year`` still; give ``data`` without their terms.

        While nothing is observed after ``year``, those states only add a constant to the marginal
        objective. To hold them saves following them through years of unchecked growth or decline.
        """
        space = self.integral.structure.space
        held = np.zeros((space.rows, space.width), bool)
        held[space.before + year + 1 :, : space.f_columns.stop] = True
        self.live = self._random & ~held.ravel()
        self.pattern.restrict(self.live)
        processes, kept = dict(data.processes), np.arange(space.years) <= year
        for name in ("recruitment", SURVIVAL, F_AT_AGE):
            processes[name] = processes[name]._replace(weight=(processes[name].weight.T * kept).T)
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
