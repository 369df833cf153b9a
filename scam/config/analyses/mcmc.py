"""Schema of the ``mcmc`` section."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from scam import limits
from scam.config.base import Section, Seed


class Mcmc(Section):
    """Draws from the posterior, by the No-U-Turn sampler."""

    draws: Annotated[int, Field(ge=10, le=limits.REPLICATES)] = 1000
    """How many draws each chain keeps."""
    chains: Annotated[int, Field(ge=2, le=64)] = 4
    """How many chains. R-hat compares them."""
    warmup: Annotated[int, Field(ge=50, le=limits.REPLICATES)] = 400
    """How many draws each chain spends on tuning, before those that it keeps."""
    target_acceptance: Annotated[float, Field(ge=0.5, le=0.999)] = 0.95
    """The acceptance rate that tuning aims at. Higher is slower, with fewer divergences."""
    seed: Seed | None = None
    """By default the file's `seed`."""

    @model_validator(mode="after")
    def _not_too_many(self) -> Self:
        if self.draws * self.chains > limits.REPLICATES:
            raise ValueError(
                f"{self.chains} chains of {self.draws} draws are over the limit of "
                f"{limits.REPLICATES} in all; use fewer"
            )
        return self
