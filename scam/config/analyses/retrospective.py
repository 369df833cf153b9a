"""Schema of the ``retrospective`` section."""

from typing import Annotated, Literal

from pydantic import Field

from scam.config.base import Section


class Retrospective(Section):
    """Refits with the last years removed, one more each time."""

    peels: Annotated[int, Field(ge=1, le=100)] = 5
    """How many."""
    cut: Literal["years", "each_series"] | None = None
    """Remove the assessment's last years, or the last years of each series' own table, as SAM
    does. The second needs a catch of `numbers_at_age`, and is then the default."""
    of_sensitivities: bool = True
    """Peel each sensitivity too, for its Mohn's rho."""
