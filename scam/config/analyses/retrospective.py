"""Schema of the ``retrospective`` section."""

from typing import Annotated

from pydantic import Field

from scam.config.base import Section


class Retrospective(Section):
    """Refits with the last years removed, one more each time."""

    peels: Annotated[int, Field(ge=1, le=100)] = 5
    """How many."""
