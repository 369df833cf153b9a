"""The inputs of the ``yield_per_recruit`` section."""

import numpy as np

from scam.classical.inputs.reader import SectionReader
from scam.classical.inputs.schedules import Steps, read_life
from scam.config.classical.yields import YieldPerRecruit


def read(reader: SectionReader) -> Steps:
    options: YieldPerRecruit = reader.options
    steps = read_life(reader, [])[0]
    if (options.age_at_entry or 0) > (latest := entry_ages(steps)[-1]):
        raise reader.fault("age_at_entry", f"is past the last possible one, {latest:g}; lower it")
    return steps


def entry_ages(steps: Steps) -> np.ndarray:
    """The ages at which fishing can begin: each step's start, up to that of a plus group."""
    return steps.age[np.cumsum(steps.repeats) <= 1]
