"""Schema of the ``hindcast`` section."""

from typing import Annotated

from pydantic import Field

from scam.config.base import Section


class Hindcast(Section):
    """Forecasts of each index, one year ahead, from fits that end before that year."""

    peels: Annotated[int, Field(ge=1, le=100)] = 5
    """How many of the last years are forecast."""
