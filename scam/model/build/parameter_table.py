"""The table of parameters: names, start values, bounds and priors, on the scale of the search."""

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from scam.config.messages import suggestion
from scam.config.parameter import Kind, Parameter, Prior
from scam.errors import InputError, Problems
from scam.model.structure import STATES

_INSIDE = 1e-9  # keeps a value off the edge of its prior's support
_ESTIMATED = Parameter()
_COLUMNS = (
    "present",
    "start",
    "lower",
    "upper",
    "log_scale",
    "tanh_scale",
    "is_spread",
    "may_vanish",
    "unit",
    "free",
    "given",
    "open_ended",
    "phase",
)


@dataclass(frozen=True)
class ParameterTable:
    """One entry for each parameter, fixed ones included.

    ``start``, ``lower`` and ``upper`` are in each one's ``unit``. They are logarithms where
    ``log_scale`` is true, and inverse hyperbolic tangents where ``tanh_scale`` is. A parameter that
    has no part in this assessment, such as F in a year without catch, is not ``present``; it keeps
    its place so that related assessments share one compiled model. ``given`` marks the starts
    that the user chose, and ``open_ended`` the parameters whose bounds only stop the search.
    The ``random`` ones are integrated out.
    """

    names: tuple[str, ...]
    groups: tuple[tuple[str, int], ...]
    start: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    log_scale: np.ndarray
    tanh_scale: np.ndarray
    is_spread: np.ndarray
    may_vanish: np.ndarray
    unit: np.ndarray
    present: np.ndarray
    free: np.ndarray
    given: np.ndarray
    open_ended: np.ndarray
    phase: np.ndarray
    priors: dict[int, Prior]
    random: np.ndarray

    @cached_property
    def slices(self) -> dict[str, slice]:
        ends = np.cumsum([size for _, size in self.groups]).tolist()
        return {
            name: slice(end - size, end)
            for (name, size), end in zip(self.groups, ends, strict=True)
        }

    def positions(self, group: str) -> range:
        return range(len(self.names))[self.slices[group]]

    def within(self, *groups: str) -> np.ndarray:
        """Which parameters are in any of these groups, of those that the table has."""
        marked = np.zeros(len(self.names), bool)
        for group in self.slices.keys() & groups:
            marked[self.slices[group]] = True
        return marked

    def near_bound(self, vector: np.ndarray) -> np.ndarray:
        """Which free parameters are on a bound, or within 0.2% of their range (or of 1) from it."""
        margin = 0.002 * np.minimum(self.upper - self.lower, 1.0)
        return self.free & (np.minimum(vector - self.lower, self.upper - vector) <= margin)

    def natural(self, vector: np.ndarray) -> np.ndarray:
        """A vector (..., parameters) on the scale of the search, as the values themselves."""
        others = np.where(self.tanh_scale, np.tanh(vector), vector)
        logs = np.where(self.log_scale, vector, 0.0)
        return np.where(self.log_scale, np.exp(logs), others) * self.unit

    def searched(self, values: np.ndarray) -> np.ndarray:
        """The inverse of ``natural``."""
        values = values / self.unit
        others = np.where(self.tanh_scale, np.arctanh(values * self.tanh_scale), values)
        return np.where(self.log_scale, np.log(np.where(self.log_scale, values, 1.0)), others)

    def stretch(self, vector: np.ndarray) -> np.ndarray:
        """The derivative of ``natural``."""
        values = self.natural(vector)
        return np.where(self.log_scale, values, self.unit - (values * self.tanh_scale) ** 2)

    @cached_property
    def is_state(self) -> np.ndarray:
        """Which are a state-space model's random effects. They come last."""
        first = self.slices[STATES].start if STATES in self.slices else len(self.names)
        return np.arange(len(self.names)) >= first


@dataclass
class TableBuilder:
    """Gathers parameters group by group. ``where`` gives the place of a key, for errors.

    ``singled_out`` has settings for one year's or age's parameter, and ``starts`` has start
    values, both by the parameter's name. ``shared`` has the group and key of each use of a label.
    """

    where: Callable[[str], str]
    singled_out: Mapping[str, Parameter]
    starts: Mapping[str, float]
    problems: Problems = field(default_factory=Problems)
    rows: dict[str, list[tuple]] = field(default_factory=dict)
    random: list[str] = field(default_factory=list)
    shared: dict[str, list[tuple[str, str]]] = field(default_factory=dict)
    _plain: dict[Kind, tuple] = field(default_factory=dict)

    def group(self, group: str) -> list[tuple]:
        return self.rows.setdefault(group, [])

    def add(
        self, group: str, name: str, parameter: Parameter | None, kind: Kind, present: bool = True
    ) -> None:
        self.add_many(group, name, {name: present}, parameter, kind)

    def add_many(
        self, group: str, key: str, present: dict[str, Any], parameter: Parameter | None, kind: Kind
    ) -> None:
        """Add parameters that share the settings under ``key``; ``present`` is by their names."""
        if parameter is None and kind not in self._plain:
            self._plain[kind] = self._settings(key, None, kind)
        shared = self._plain[kind] if parameter is None else self._settings(key, parameter, kind)
        rows = self.group(group)
        for name, here in present.items():
            own, settings = self.singled_out.get(name, parameter or _ESTIMATED), shared
            if name in self.starts and own.fixed is None:
                low, high = own.bounds or kind.default_bounds
                own = own.model_copy(update={"start": min(max(self.starts[name], low), high)})
            if name in self.singled_out or name in self.starts:
                settings = self._settings(f"parameters.{name}", own, kind)
            rows.append((name, bool(here), *settings))

    def add_each(self, group: str, entries: list[tuple[str, Any, Kind]]) -> None:
        """Add parameters that have no settings: the name, presence and kind of each."""
        for kind, run in itertools.groupby(entries, lambda entry: entry[2]):
            self.add_many(group, group, {name: here for name, here, _ in run}, None, kind)

    def _settings(self, key: str, parameter: Parameter | None, kind: Kind) -> tuple:
        try:
            parameter = kind.check(parameter or _ESTIMATED)
        except ValueError as error:
            raise InputError(f"{self.where(key)}: {error}") from None
        low, high = parameter.bounds or kind.default_bounds
        prior, chosen, start = parameter.prior, parameter.start, kind.start
        if kind.may_vanish and parameter.fixed == 0:
            kind = replace(kind, log_scale=False, may_vanish=False)
        elif kind.may_vanish:
            low = min(max(low, kind.default_bounds[0]), high)
            chosen = None if chosen is None else max(chosen, low)
        if chosen is not None and not low <= chosen <= high:
            self.problems.add(
                f"{self.where(key)}: start {chosen:g} is outside the default bounds "
                f"[{low:g}, {high:g}]; move it inside, or give bounds"
            )
        if parameter.fixed is not None:
            low = high = chosen = parameter.fixed
        if prior is not None:
            if prior.distribution != "normal":
                low = max(low, _INSIDE * min(abs(high), 1.0))
            if prior.distribution == "beta":
                high = min(high, 1 - _INSIDE)
            if low > high or (prior.distribution != "normal" and high <= 0):
                self.problems.add(
                    f"{self.where(key)}: a {prior.distribution} prior rules out the values "
                    "allowed here; change the prior or the values"
                )
                low = high = 0.5
            start = prior.median or prior.mean or start
        values = [min(max(start if chosen is None else chosen, low), high), low, high]
        to_search = np.log if kind.log_scale else math.atanh if kind.is_correlation else float
        scaled = (to_search(value / kind.unit) for value in values)
        open_ended = kind.open_ended and parameter.bounds is None
        scales = (kind.log_scale, kind.is_correlation, kind.is_spread, kind.may_vanish, kind.unit)
        flags = (*scales, parameter.fixed is None, chosen is not None, open_ended)
        return (*scaled, *flags, parameter.phase, prior)

    def finish(self) -> ParameterTable:
        rows = [row for group in self.rows.values() for row in group]
        names, *columns, priors = zip(*rows, strict=True)
        for name in self.singled_out.keys() - set(names):
            remedy = suggestion(name, [known for known in names if "[" in known])
            self.problems.add(
                f"{self.where(f'parameters.{name}')}: there is no such parameter; {remedy}"
            )
        if self.starts and not self.starts.keys() & set(names):
            self.problems.add(
                f"{self.where('estimation.start_from')}: it names none of this model's parameters; "
                "give a parameters.csv or a jitter_best.csv"
            )
        self.problems.raise_if_any()
        found: dict[str, Any] = dict(zip(_COLUMNS, map(np.array, columns), strict=True))
        found["free"] &= found["present"]
        return ParameterTable(
            names,
            tuple((name, len(group)) for name, group in self.rows.items()),
            priors={at: prior for at, prior in enumerate(priors) if prior is not None},
            random=np.fromiter(map(set(self.random).__contains__, names), bool) & found["free"],
            **found,
        )
