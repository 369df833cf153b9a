"""The curve and the parameters behind one row of a selectivity matrix."""

import itertools
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit, ndtr, ndtri

from scam.importers.bam.growth import Lengths
from scam.importers.bam.matching import likeness
from scam.importers.bam.priors import has_prior, repeats
from scam.importers.bam.run import Constraint, Run

# The third is the offset of a falling limb or its width, and the fourth its slope or its peak.
_ROLES = {
    "first": r"A501?|L501?|01b\d+",
    "second": r"slope1?|02b\d+",
    "third": r"A502|L502|sigma|04b\d+",
    "fourth": r"slope2|[aA]full|03b\d+",
    "young": r"szero",
}
_STEP = 1e-6
Group = dict[str, Constraint]
Setting = Constraint | float


@dataclass(frozen=True)
class Curve:
    """A selectivity block in scam's terms.

    ``at_ages`` has an age with its logit, or with its value as a number. ``values`` is for a row
    that is kept as it stands, and ``of`` for an envelope. ``undetermined`` names the parameters
    that BAM estimated, but that can change without changing the curve at any age.
    """

    form: str
    parameters: tuple[tuple[str, Setting], ...] = ()
    at_ages: tuple[tuple[int, Setting], ...] = ()
    flat_from: int | None = None
    rescale: bool = False
    lengths: Lengths | None = None
    values: tuple[float, ...] = ()
    of: tuple["Curve", ...] = ()
    undetermined: tuple[str, ...] = ()

    @property
    def estimated(self) -> list[Constraint]:
        settings = (each for _, each in (*self.parameters, *self.at_ages))
        return [each for each in settings if isinstance(each, Constraint) and each.is_free]


def _groups(run: Run) -> dict[str, Group]:
    """The parameters of curves, by the suffix that they share and then by role."""
    groups: dict[str, Group] = {}
    copies = repeats(run)
    for name, own in run.constraints.items():
        words = name.split(".")
        if name in copies or not {"selpar", "sel"} & set(words):
            continue
        words = [word for word in words if word not in ("selpar", "sel")]
        for (role, pattern), word in itertools.product(_ROLES.items(), words):
            if re.fullmatch(pattern, word):
                block = re.fullmatch(r"\d+(b\d+)", word)
                suffix = ".".join(w for w in words if w != word) + (f".{block[1]}" if block else "")
                groups.setdefault(suffix, {}).setdefault(role, own)
    return groups


def _completed(groups: dict[str, Group]) -> Iterator[tuple[str, Group]]:
    """Each group, then each with the roles that it lacks from another block of its fleet."""
    yield from groups.items()
    for (suffix, group), (other, donor) in itertools.permutations(groups.items(), 2):
        if re.sub(r"\d", "", suffix) == re.sub(r"\d", "", other) and donor.keys() - group.keys():
            yield suffix, donor | group


def _undetermined(
    limb: np.ndarray, parameters: tuple[tuple[str, Constraint], ...]
) -> tuple[str, ...]:
    """The parameters of a logistic limb, if it is 0 or 1 at every age."""
    is_step = np.max(limb * (1 - limb)) < _STEP
    return tuple(role for role, own in parameters if is_step and own.is_free and not has_prior(own))


def _forms(group: Group, ages: np.ndarray) -> Iterator[tuple[Curve, np.ndarray]]:
    """Every curve that a group could give, with its values before any rescaling."""
    value = {role: own.estimate for role, own in group.items()}
    limbs: list[tuple[Curve, np.ndarray]] = []
    if {"first", "second"} <= group.keys():
        rising = (("age_50", group["first"]), ("slope", group["second"]))
        logistic = expit(value["second"] * (ages - value["first"]))
        flat = _undetermined(logistic, rising)
        limbs.append((Curve("logistic", rising, undetermined=flat), logistic))
        yield limbs[0]
        if {"third", "fourth"} <= group.keys():
            falling = (("falling_offset", group["third"]), ("falling_slope", group["fourth"]))
            fall = expit(-value["fourth"] * (ages - value["first"] - value["third"]))
            flat += _undetermined(fall, falling)
            curve = Curve("offset_double_logistic", rising + falling, undetermined=flat)
            yield curve, logistic * fall
    if "third" not in group:
        return
    fixed = [value["fourth"]] if "fourth" in group and not group["fourth"].is_free else []
    for peak in dict.fromkeys([*fixed, *ages.tolist()]):
        old = np.exp(-(((ages - peak) / np.float64(value["third"])) ** 2))
        dome: tuple[tuple[str, Setting], ...] = (("peak_age", peak), ("width", group["third"]))
        for limb, young in limbs:
            yield Curve("normal_limb", limb.parameters + dome), np.where(ages < peak, young, old)
        if "young" in group and peak == ages[1]:
            # The logistic limb has no age left to act on.
            idle = (("age_50", 0.0), ("slope", 1.0))
            curve = Curve("normal_limb", idle + dome, ((int(ages[0]), group["young"]),))
            yield curve, np.where(ages < peak, expit(value["young"]), old)


def _is_row(found: np.ndarray, row: np.ndarray) -> np.ndarray:
    """Small values must agree too, since a narrow curve has no others to be known by."""
    return np.all(np.abs(found - row) <= np.minimum(1e-5, 1e-3 * row + 1e-15), axis=-1)


class Catalogue:
    """The curves that a run's parameters give."""

    def __init__(self, run: Run, growth: list[Lengths]) -> None:
        self.ages, self.growth = run.ages, growth
        self.logits = [own for name, own in run.constraints.items() if "logit" in name]
        self.curves = [
            (suffix, curve, values)
            for suffix, group in itertools.islice(_completed(_groups(run)), 1000)
            for curve, values in _forms(group, run.ages)
        ]
        self.values = np.reshape([values for *_, values in self.curves], (-1, len(run.ages)))

    def curve_of(self, row: np.ndarray, owner: str) -> Curve | None:
        return (
            self._of_group(row, owner) or self._size_limit(row, owner) or self._by_age(row, owner)
        )

    def _of_group(self, row: np.ndarray, owner: str) -> Curve | None:
        last = len(row) - 1
        level_from = max(np.flatnonzero(row != row[-1]), default=-1) + 1
        for top in dict.fromkeys([last, *range(level_from, last)]):
            flat = self.values[:, np.minimum(np.arange(len(row)), top)]
            fitting = []
            for rescale, found in [(False, flat), (True, flat / flat.max(axis=1, keepdims=True))]:
                for at in np.flatnonzero(_is_row(found, row)):
                    suffix, curve, _ = self.curves[at]
                    # Where both fit, BAM's habit decides: it rescales all but the logistic.
                    is_unusual = rescale == (curve.form == "logistic")
                    rank = (not curve.estimated, likeness(suffix, owner), is_unusual, at)
                    fitting.append((rank, replace(curve, rescale=rescale)))
            if fitting:
                best = min(fitting, key=lambda each: each[0])[1]
                return replace(best, flat_from=None if top == last else int(self.ages[top]))
        return None

    def _own_value(self, value: float, age: int, owner: str) -> Setting | None:
        """The logit that gives one age its value, or else a value of 0 or 1."""
        logits = [own for own in self.logits if _is_row(expit([own.estimate]), np.array([value]))]
        logits.sort(
            key=lambda own: (f"age{age}" not in own.name.lower(), likeness(own.name, owner))
        )
        if value in (0, 1):
            return float(value)
        return logits[0] if logits else None

    def _size_limit(self, row: np.ndarray, owner: str) -> Curve | None:
        young: list[tuple[int, Setting]] = []
        for at, age in enumerate(self.ages.tolist()):
            for lengths in self.growth:
                if limit := _limit_behind(row[at:], lengths.mean[0, at:], lengths.cv.estimate):
                    return Curve("size_limit", (("limit", limit),), tuple(young), lengths=lengths)
            if (own := self._own_value(row[at], age, owner)) is None:
                break
            young.append((age, own))
        return None

    def _by_age(self, row: np.ndarray, owner: str) -> Curve | None:
        """A logit for each age. It is written as a curve of which no age is left."""
        own = [
            (a, self._own_value(x, a, owner)) for a, x in zip(self.ages.tolist(), row, strict=True)
        ]
        known = tuple((age, each) for age, each in own if each is not None)
        curve = Curve("logistic", (("age_50", 0.0), ("slope", 1.0)), known)
        return curve if len(known) == len(own) and curve.estimated else None


def _limit_behind(row: np.ndarray, mean: np.ndarray, cv: float) -> float | None:
    """The length below which each age has the share in ``row``, if one length suits them all."""
    if cv <= 0 or np.sum((row > 1e-12) & (row < 1 - 1e-6)) < 3:
        return None
    at, negative = np.argmax(row * (1 - row)), ndtr(-1 / cv)
    exact = mean[at] * (1 + cv * ndtri(row[at] + negative))
    for limit in (float(f"{exact:.{digits}g}") for digits in (3, 4, 5, 7)):
        gaps = np.abs(ndtr((limit / mean - 1) / cv) - negative - row)
        # ADMB's Phi is an approximation, which is some percent off far out in its tail.
        if (gaps <= np.minimum(2e-6, 0.1 * row + 1e-15)).all():
            return limit
    return None
