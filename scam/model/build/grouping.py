"""Parameters that groups of ages or years share, and the matrices that hand them out."""

from dataclasses import dataclass, field

import numpy as np

from scam.config.groups import Group
from scam.config.parameter import Kind, Parameter
from scam.config.state_space import WITH_RECRUITS
from scam.model.build.parameter_table import TableBuilder
from scam.wording import counted, listed, quoted, some


def each_alone(ages: list[list[int]]) -> list[Group]:
    return [Group.model_construct(ages=own) for own in ages]


def oldest_together(ages: np.ndarray) -> list[list[int]]:
    """Each age alone, but for the two oldest."""
    return [[age] for age in ages[:-2].tolist()] + [ages[-2:].tolist()]


def as_group(parameter: Parameter) -> list[Group]:
    return [Group.model_construct(**dict(parameter))]


def check_labels(table: TableBuilder) -> list[str]:
    """Refuse a label that cannot join what bears it, and return a note on any that is alone."""
    alone = []
    for label, uses in table.shared.items():
        if label == WITH_RECRUITS:
            kind, why = "survival sd", "ties only survival.sd to recruitment.sigma"
        else:
            kind, first = uses[0]
            why = f"is also on {first}, which is another kind of parameter and cannot be shared"
            if len(uses) == 1:
                alone.append(f"{quoted(label)} in {first}")
        for key in (key for group, key in uses if group != kind):
            table.problems.add(f"{table.where(key)}: the label {quoted(label)} {why}; remove it")
    return [f"A label that is used once shares nothing: {some(alone, 4)}."] * bool(alone)


@dataclass
class _Entry:
    name: str
    parameter: Parameter
    kind: Kind
    present: bool = False
    is_asked_for: bool = True


@dataclass
class Grouping:
    """One group of the table, such as every series' catchabilities, gathered key by key."""

    table: TableBuilder
    group: str
    kind: Kind
    entries: list[_Entry] = field(default_factory=list)
    labels: dict[str, int] = field(default_factory=dict)

    def _fault(self, key: str, text: str) -> None:
        self.table.problems.add(f"{self.table.where(key)}: {text}")

    def _position(self, key: str, group: Group) -> int:
        if (label := group.shared) is not None:
            self.table.shared.setdefault(label, []).append((self.group, key))
        if label in self.labels:
            first = self.entries[self.labels[str(label)]]
            if first.parameter != group.parameter:
                text = f"is shared with {first.name}, but has other settings; give both the same"
                self._fault(key, text)
            return self.labels[str(label)]
        if label is not None:
            self.labels[label] = len(self.entries)
        name = f"{key}[{group.label}]" if group.label else key
        self.entries.append(_Entry(name, group.parameter, self.kind))
        return len(self.entries) - 1

    def positions(
        self,
        key: str,
        groups: list[Group],
        ages: np.ndarray | None,
        years: np.ndarray | None = None,
        *,
        complete: bool = True,
    ) -> np.ndarray:
        """The parameter of each cell, (years, ages), or -1; an axis that is None has one row.

        If ``complete``, every cell must have one. Years that are not assessed are passed over,
        since a peel drops them.
        """
        shape = tuple(1 if axis is None else len(axis) for axis in (years, ages))
        found = np.full(shape, -1)

        def cells(marked: np.ndarray) -> str:
            axes = [("year", years, marked.any(axis=1)), ("age", ages, marked.any(axis=0))]
            return (
                ", ".join(counted(n, axis[at]) for n, axis, at in axes if axis is not None) or "it"
            )

        for group in groups:
            covered = np.ones(shape, bool)
            for noun, given, axis, along in [
                ("years", group.years, years, np.s_[:, None]),
                ("ages", group.ages, ages, np.s_[None]),
            ]:
                if given is not None and axis is None:
                    self._fault(key, f"cannot differ by {noun[:-1]} here; remove {noun}")
                elif given is not None and axis is not None:
                    covered &= (axis[:, None] == given).any(axis=1)[along]
            if ages is not None and (other := set(group.ages or []) - set(ages.tolist())):
                self._fault(key, f"has no {counted('age', other)}; choose from {listed(ages)}")
            if (twice := covered & (found >= 0)).any():
                self._fault(key, f"two groups cover {cells(twice)}; take that out of one")
            found[covered] = self._position(key, group)
        if complete and (found < 0).any():
            self._fault(key, f"no group covers {cells(found < 0)}; add one, or widen one")
        return found

    def use(self, positions: np.ndarray, where: np.ndarray | bool = True) -> None:
        """Mark the parameters at ``positions`` as having a part to play, ``where`` that holds."""
        positions, where = np.broadcast_arrays(positions, where)
        for at in np.unique(positions[where & (positions >= 0)]):
            self.entries[at].present = True

    def matrix(self, positions: np.ndarray) -> np.ndarray:
        """``positions`` with one more axis, which has a 1 at each cell's parameter."""
        return (positions[..., None] == np.arange(len(self.entries))).astype(float)

    def declare(self) -> list[str]:
        """Add the parameters to the table, and return a note on any that are left out."""
        self.table.group(self.group)
        for entry in self.entries:
            self.table.add(self.group, entry.name, entry.parameter, entry.kind, entry.present)
        if idle := [
            entry.name for entry in self.entries if entry.is_asked_for and not entry.present
        ]:
            return [
                f"No fitted value in these years depends on {some(idle, 4)}, so it is left out."
            ]
        return []
