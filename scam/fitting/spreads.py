"""The variances that a fit runs to zero, and the correlations that it runs to one."""

from collections.abc import Iterator

import numpy as np

from scam.model.build.parameter_table import ParameterTable
from scam.model.structure import PROCESS_SDS
from scam.wording import named

_ZERO_SD, _FULL_CORRELATION = 0.0101, 0.999
_NO_CORRELATION = 1e-6


def _cases(table: ParameterTable, vector: np.ndarray) -> Iterator[tuple[np.ndarray, str]]:
    values = table.natural(vector) / table.unit

    def of(*groups: str) -> np.ndarray:
        # Under a variance link, what is called sd is a coefficient that may be of any size.
        return table.within(*groups) & table.free & ~table.open_ended

    yield (
        of(*PROCESS_SDS) & (values < _ZERO_SD),
        "The standard deviation {} ran to zero: the data show no such variation, or cannot tell it "
        "from their own errors. Intervals then leave it out and may be too narrow. Share it with "
        "other ages, fix it at a plausible value, or give it a prior.",
    )
    yield (
        of("observation sd", "extra sd", "covariate sd") & (values < _ZERO_SD),
        "The standard deviation {} ran to zero, so the model follows those observations exactly "
        "and its intervals are too narrow. Share it with other ages or series, fix it at a "
        "plausible value, or give it a prior.",
    )

    def thetas(family: str) -> np.ndarray:
        return of(
            *(name for name in table.slices if f" {family} " in name and name.endswith("theta"))
        )

    exact = thetas("logistic_normal") & (vector <= table.lower)
    yield (
        (exact | thetas("dirichlet") & (vector >= table.upper)) & table.is_state.any(),
        "{} ran to its bound, so the random effects follow those ages almost exactly, and "
        "intervals are too narrow. AIC is then of no use. Fix it at a plausible value or give it a "
        "prior, or try an initial.form other than free.",
    )
    yield (
        of("F rho") & (np.abs(values) > _FULL_CORRELATION),
        "The correlation {} ran to the end of its range, so F keeps one pattern by age, or never "
        "returns to a mean. Fix it a little inside, such as at 0.95, or simplify F at age.",
    )
    yield (
        of("correlations") & (np.abs(values) > _FULL_CORRELATION),
        "The correlation {} ran to the end of its range, so those deviations move as one, and "
        "their level cannot be told from a mean. Remove it, or fix it inside, such as at 0.9.",
    )
    neighbours = 0.5 ** np.where(of("distance"), values, 1.0)
    yield (
        neighbours > _FULL_CORRELATION,
        "The correlation that {} sets ran to one, so those ages count as one observation. Pool "
        "the ages, share the parameter with others, or choose a simpler correlation.",
    )
    yield (
        of("loadings") & table.near_bound(vector),
        "The loading {} ran to its bound, so the older age's errors follow almost wholly from the "
        "younger ages': their joint correlation ran to one. Set correlation: ar1, or pool ages.",
    )
    yield (
        neighbours < _NO_CORRELATION,
        "The correlation that {} sets ran to zero. Share it with other ages, or set "
        "correlation: none.",
    )


def at_their_limits(table: ParameterTable, vector: np.ndarray) -> tuple[list[str], np.ndarray]:
    """A warning for each kind of limit that was reached, and which parameters they name."""
    cases = [(found, text) for found, text in _cases(table, vector) if found.any()]
    texts = [text.format(named(np.flatnonzero(found), table.names, 4)) for found, text in cases]
    return texts, np.any([np.zeros(len(vector), bool), *(found for found, _ in cases)], axis=0)
