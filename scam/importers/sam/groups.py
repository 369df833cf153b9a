"""SAM's keys as groups of named ages and years."""

from collections import Counter
from typing import Any

import numpy as np

from scam.importers.draft import Draft
from scam.importers.sam.config_file import NONE
from scam.wording import counted, listed

Group = dict[str, Any]


def group(**named: Any) -> Group:
    """A group of the ``ages`` and ``years`` given. One that has none means all."""
    return {
        noun: int(numbers[0]) if len(numbers) == 1 else listed(numbers)
        for noun, numbers in named.items()
        if len(numbers)
    }


def in_words(one: Group) -> Group | str:
    """The short form, such as "ages 2-6", of a group that needs no other."""
    if len(one) != 1 or not one.keys() <= {"ages", "years"}:
        return one
    ((noun, numbers),) = one.items()
    return f"{noun[:-1] if isinstance(numbers, int) else noun} {numbers}"


def by_age(keys: np.ndarray, ages: np.ndarray) -> list[tuple[int, Group]]:
    """Each key with its group, youngest first. An index of biomass has one key and no ages."""
    return [
        (key, group(ages=ages[keys == key] if len(ages) else ages))
        for key in dict.fromkeys(keys.tolist())
        if key != NONE
    ]


def by_year_and_age(
    keys: np.ndarray, years: np.ndarray, ages: np.ndarray
) -> list[tuple[int, Group]]:
    """Keys (years, ages) as groups. A key needs several if its ages differ between years."""
    blocks: dict[tuple[int, tuple[int, ...]], list[int]] = {}
    for year, row in zip(years, keys, strict=True):
        for key in (key for key in dict.fromkeys(row.tolist()) if key != NONE):
            own = () if (row == key).all() else tuple(ages[row == key])
            blocks.setdefault((key, own), []).append(year)
    return [(key, group(years=years, ages=own)) for (key, own), years in blocks.items()]


def labelled(name: str, series: list[list[tuple[int, Group]]]) -> list[list[Group | str]]:
    """The groups of each series, with a label on those whose key of entry ``name`` recurs."""
    uses = Counter(key for groups in series for key, _ in groups)
    return [
        [
            {**one, "shared": f"{name} {key}"} if uses[key] > 1 else in_words(one)
            for key, one in groups
        ]
        for groups in series
    ]


def note_idle(draft: Draft, name: str, owner: str, ages: np.ndarray) -> None:
    """Name the ages at which a row of an entry has keys that nothing uses."""
    if len(ages):
        draft.note(
            "Some keys act on no observation, here or in SAM, and are passed over. Check that the "
            "configuration belongs to these data: {}.",
            f"${name} for {owner} at {counted('age', ages)}",
        )
