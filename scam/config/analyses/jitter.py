"""Schema of the ``jitter`` section."""

from typing import Annotated

from pydantic import Field

from scam import limits
from scam.config.base import Positive, Section, Seed


class Jitter(Section):
    """Refits from scattered start values, to look for a better optimum."""

    starts: Annotated[int, Field(ge=1, le=limits.REFITS)] = 20
    """How many."""
    sd: Positive = 0.3
    """The scatter: a standard deviation on the log scale, or for bounded parameters that are
    not on that scale, this share of half their range."""
    seed: Seed | None = None
    """By default the file's `seed`."""
