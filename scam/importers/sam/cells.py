"""The entries whose keys are by year as well as age: catch scaling and extra variance."""

import numpy as np

from scam.importers.draft import Draft
from scam.importers.sam.config_file import NONE
from scam.importers.sam.configuration import Configuration
from scam.importers.sam.groups import Group, by_year_and_age, labelled

_OUTSIDE = "Keys for years or ages that a fleet lacks are passed over, as in SAM: {}."


def catch_multipliers(sam: Configuration, draft: Draft) -> list[Group | str]:
    entries, catch = sam.entries, sam.fleets[0]
    count = sam.code("noScaledYears") if "noScaledYears" in entries.by_name else 0
    if count < 0:
        raise entries.required("noScaledYears").error(f"{count} is not a number of years; write 0")
    if not count:
        if entries.optional("keyScaledYears").words:
            draft.note("$keyScaledYears is passed over, as in SAM, since $noScaledYears is 0.")
        return []
    words = entries.required("keyScaledYears").exactly(count, ", as $noScaledYears says")
    table = entries.required("keyParScaledYA")
    if len(table.rows) != count:
        raise table.error(
            f"needs a row for each of the {count} scaled years, and has {len(table.rows)}; "
            "correct it or $noScaledYears"
        )
    keys, seen = np.full(catch.values.shape, NONE), set()
    for word, row in zip(words, table.rows, strict=True):
        if (year := word.whole()) in seen:
            raise word.error(f"{year} is given twice; give each year once")
        seen.add(year)
        keys[catch.years == year] = sam.keys(row)[sam.columns(catch)]
    draft.note_in(_OUTSIDE, "$keyScaledYears", np.setdiff1d(list(seen), catch.years))
    return labelled("keyParScaledYA", [by_year_and_age(keys, catch.years, catch.ages)])[0]


def extra_sd(sam: Configuration, draft: Draft) -> list[list[Group | str]]:
    """The groups of each fleet. The age of an index of biomass is -1, as in its data."""
    keys = [np.full(fleet.values.shape, NONE) for fleet in sam.fleets]
    outside: dict[str, set[int]] = {}
    for row in sam.entries.optional("keyXtraSd").rows:
        if len(row) != 4:
            raise row[0].error(f"has {len(row)} values; give a fleet, a year, an age and a key")
        number, year, age, key = (word.whole() for word in row)
        if not 1 <= number <= len(keys) or key < 0:
            raise row[0].error(
                f"fleet {number} with key {key} is not possible; count the {len(keys)} fleets "
                "from 1, and keys from 0"
            )
        fleet = sam.fleets[number - 1]
        if fleet.is_biomass and age != NONE:
            raise row[0].error(f"{fleet.title} is of biomass, and has no age {age}; write -1")
        cell = np.ix_(fleet.years == year, [True] if fleet.is_biomass else fleet.ages == age)
        before = keys[number - 1][cell]
        if not before.size:
            outside.setdefault(fleet.name, set()).add(year)
        elif before.item() not in (NONE, key):
            raise row[0].error("an earlier row gives this observation another key; remove one")
        keys[number - 1][cell] = key
    for name, years in outside.items():
        draft.note_in(_OUTSIDE, f"$keyXtraSd for {name}", np.array(sorted(years)))
    pairs = zip(keys, sam.fleets, strict=True)
    return labelled("keyXtraSd", [by_year_and_age(own, f.years, f.ages) for own, f in pairs])
