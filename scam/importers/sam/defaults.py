"""The configuration that SAM's defcon gives a set of data."""

import re

import numpy as np

from scam.errors import Problems
from scam.importers.draft import Draft
from scam.importers.lowestoft.folder import LowestoftFolder
from scam.importers.sam.config_file import NONE, Entries, Entry, Word
from scam.importers.sam.fleets import SamFleet

_SOURCE = "SAM's default configuration"
_OTHER_FLEETS = {
    r"(tags?|recap(tures?)?)([_-].*|\d*)\.(dat|txt|csv)": "tag recaptures",
    r"cn_\d+\.dat": "a second catch fleet, unless it is added to the first",
}


def refuse_other_fleets(stock: LowestoftFolder) -> None:
    """Refuse files that SAM's defaults would fit. A configuration shows these fleets itself."""
    problems = Problems()
    for name in sorted(stock.ignored):
        for pattern, what in _OTHER_FLEETS.items():
            if re.fullmatch(pattern, name.lower()):
                problems.add(
                    f"{stock.folder / name}: scam cannot fit {what}; to go on without this file, "
                    "move it out of the folder"
                )
    problems.raise_if_any()


def default_entries(fleets: list[SamFleet], draft: Draft) -> Entries:
    """Only ``fbarRange``, which does not affect the fit, follows a rule of scam's own."""
    covered = np.concatenate([fleet.ages for fleet in fleets])
    first, last = covered.min(), covered.max()
    states, catchability, sd = np.full((3, len(fleets), last - first + 1), NONE)
    for row, fleet in enumerate(fleets):
        columns = np.array([0]) if fleet.is_biomass else fleet.ages - first
        two_oldest_share = np.minimum(np.arange(len(columns)), max(len(columns) - 2, 0))
        keys = catchability if row else states
        keys[row, columns] = keys.max() + 1 + two_oldest_share
        sd[row, columns] = row
    catch = fleets[0]
    cumulative = np.cumsum(np.nansum(catch.values, axis=0))
    draft.note(
        "Mean F is over the ages that make up the middle 80% of the catch in numbers, which may "
        "not be SAM's choice. Set the stock's own under `mean_f`; it does not affect the fit."
    )
    values = {
        "minAge": first,
        "maxAge": last,
        "maxAgePlusGroup": [int(last in fleet.ages) for fleet in fleets],
        "keyLogFsta": states,
        "corFlag": 2,
        "keyLogFpar": catchability,
        "keyVarF": np.minimum(states, 0),
        "keyVarLogN": np.minimum(np.arange(last - first + 1), 1),
        "keyVarObs": sd,
        "stockRecruitmentModelCode": 0,
        "fbarRange": catch.ages[np.searchsorted(cumulative, np.array([0.1, 0.9]) * cumulative[-1])],
        "keyBiomassTreat": [0 if fleet.is_biomass else NONE for fleet in fleets],
    }
    entries = {}
    for name, value in values.items():
        place = f"{_SOURCE}, ${name}"
        rows = np.atleast_2d(value)
        entries[name] = Entry(place, [[Word(str(key), place) for key in row] for row in rows])
    return Entries(_SOURCE, entries)
