"""Schema of the ``influence`` section."""

from typing import Annotated

from pydantic import Field

from scam.config.base import Section, shorthand


class Influence(Section):
    """The elasticity of management quantities to each observation and fixed input."""

    quantities: Annotated[
        list[str],
        Field(min_length=1, max_length=200),
        shorthand(lambda value: [value] if isinstance(value, str) else value, str | list[str]),
    ] = ["f_over_limit", "spawning_over_limit", "f_terminal", "spawning_terminal"]
    """Names from reference_points.csv, such as `f_terminal`, `spawning_limit` or `f_over_limit`.
    One name may stand alone."""
