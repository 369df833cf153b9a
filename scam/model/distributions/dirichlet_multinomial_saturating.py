"""Counts n p with concentrations theta p_hat: the saturating form of Thorson et al. (2017).

It is the linear form with theta / n in place of its theta. The effective sample size is
n (1 + theta) / (n + theta), which never passes 1 + theta.
"""

from collections.abc import Callable
from typing import Any

from scam.model.distributions import dirichlet_multinomial as linear
from scam.model.distributions import proportions
from scam.model.distributions.base import Distribution, Sample


def _saturating(function: Callable[..., Any]) -> Callable[..., Any]:
    def as_linear(argument: Any) -> Any:
        if not isinstance(argument, Sample):
            return argument
        return argument._replace(own={"theta": argument.own["theta"] / argument.precision})

    return lambda *arguments: function(*map(as_linear, arguments))


DISTRIBUTION = Distribution(
    _saturating(linear.negative_log_density),
    _saturating(linear.residuals),
    _saturating(linear.scatter),
    count=proportions.count_fish,
    pearson=_saturating(linear.pearson),
)
