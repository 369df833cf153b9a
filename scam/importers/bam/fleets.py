"""Fleets of landings and of dead discards: their F, selectivity and measure."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from scam.importers.bam.blocks import Blocks, selectivity_matrices
from scam.importers.bam.matching import (
    counts_to_try,
    geometric_mean,
    matches,
    own_first,
    rounded,
)
from scam.importers.bam.run import Run
from scam.importers.bam.totals import Total, fitted_as, total_of
from scam.importers.bam.weights import Weights, nearest_thousandfold
from scam.importers.bam.work import Work
from scam.importers.draft import without_none
from scam.wording import counted


@dataclass(frozen=True, eq=False)
class Fleet:
    """One of BAM's ``L.x`` or ``D.x``.

    Attributes:
        own: the name that its other series are likely to have, such as ``cHL.D``.
        f: (years,) at a selectivity of 1.
        selectivity, fish: (years, ages); ``fish`` is the catch per unit of F.
        weight: (years, ages) that of its fish, or None if the file does not show it.
        scale: BAM's series over scam's, such as 0.001 for thousands of fish.
    """

    own: str
    total: Total
    f: np.ndarray
    selectivity: np.ndarray
    fish: np.ndarray
    by_weight: bool
    weight: np.ndarray | None
    scale: float

    @property
    def name(self) -> str:
        return self.own.replace(".", "_")

    @property
    def is_landed(self) -> bool:
        return self.total.name.startswith("L")

    @property
    def fitted(self) -> np.ndarray:
        return self.total.observed > 0


def _weighed_as(
    run: Run, own: str, total: Total, catch: np.ndarray, weights: Weights
) -> tuple[bool, np.ndarray | None, float]:
    """Whether the series is by weight, the weight of its fish, and its scale."""
    named = [weights.named[name] for name in own_first(weights.named, own)]
    seen = total.seen & (total.predicted > 0)
    for weight in (None, *named):
        sums = (catch * (1 if weight is None else weight)).sum(axis=1)[seen]
        scale = nearest_thousandfold(np.median(total.predicted[seen] / sums))
        if not matches(sums * scale, total.predicted[seen]):
            continue
        if weight is not None:
            return True, weight, scale
        kind, name = total.name.split(".", 1)
        mass = run.by_year_and_age("CLD.est.mats").get(f"{kind}w.{name}", catch * np.nan)
        fitting = (each for each in named if matches(catch * each, mass, 1e-9 * mass.max()))
        return False, next(fitting, None), scale
    raise run.fault(
        f"{total.name}.pr is neither the numbers that the fleet catches nor their weight by any "
        "matrix of size.age.fishery. Have BAM write the fleet's weights by year and age there"
    )


def _fleet(run: Run, kind: str, name: str, weights: Weights) -> Fleet:
    own = name if kind == "L" else f"{name}.D"
    total = total_of(run, f"{kind}.{name}", run.series)
    f = run.series.get(f"F.{kind}.{name}", run.series.get(f"F.{own}"))
    catch = run.by_year_and_age("CLD.est.mats").get(f"{kind}n.{name}")
    if f is None or catch is None:
        raise run.lacks(f"t.series$F.{own}" if f is None else f"CLD.est.mats${kind}n.{name}")
    f, fished = np.nan_to_num(f), f > 0
    if not (fished & (total.observed > 0)).any():
        raise run.fault(f"{total.name} has no year with both a catch and an F; remove it in BAM")
    mean_numbers = run.numbers * -np.expm1(-run.total_mortality) / run.total_mortality
    matrices = selectivity_matrices(run)
    for selectivity in (matrices[each] for each in own_first(matrices, own)):
        fish = selectivity * mean_numbers
        found = np.where(fished[:, None], f[:, None] * fish, 0.0)
        if matches(found[fished], catch[fished], 1e-12 * np.nanmax(catch)):
            return Fleet(
                own, total, f, selectivity, fish, *_weighed_as(run, own, total, found, weights)
            )
    raise run.fault(
        f"no matrix of sel.age gives the catch at age of {total.name} by Baranov's equation. Have "
        f"BAM write the fleet's selectivity there, as sel.m.{own}"
    )


def f_at_age(fleet: Fleet) -> np.ndarray:
    return fleet.f[:, None] * np.nan_to_num(fleet.selectivity)


def find_fleets(run: Run, weights: Weights) -> list[Fleet]:
    """Landings first, since discards may take their selectivity from them."""
    named = [found for name in run.series if (found := re.fullmatch(r"([LD])\.(.+)\.ob", name))]
    named.sort(key=lambda found: found[1] == "D")
    if not (fleets := [_fleet(run, found[1], found[2], weights) for found in named]):
        raise run.lacks("landings, such as t.series$L.fleet.ob")
    total = run.natural_mortality + sum(map(f_at_age, fleets))
    if matches(total, run.total_mortality):
        return fleets
    for fleet in fleets:
        if matches(total - f_at_age(fleet), run.total_mortality):
            raise run.fault(
                f"the run has a flaw: {fleet.total.name} takes catch, but its F is not in Z.age, "
                "so the fish that it catches do not die. Add that F to the total in BAM's "
                "template, and import the new run"
            )
    raise run.fault(
        "M and the F of the fleets do not add up to Z.age, so the run has some other mortality. "
        "If M varies by year, have BAM write it as the matrix M.age"
    )


def _before_data(run: Run, fleet: Fleet) -> int | str | None:
    """How many fitted F give that of the years with fishing but no data."""
    if not (unseen := (fleet.f > 0) & ~fleet.total.seen).any():
        return None
    fitted = fleet.f[fleet.fitted]
    if np.flatnonzero(unseen)[-1] < np.flatnonzero(fleet.fitted)[0]:
        for count in counts_to_try(len(fitted)):
            if matches(fleet.f[unseen], geometric_mean(fitted[:count])):
                return "all" if count == len(fitted) else count
    raise run.fault(
        f"{fleet.total.name} has an F but no data in {counted('year', run.years[unseen])}. That "
        "can be imported only before its data, as the geometric mean of its first fitted F. Give "
        "BAM catches for those years"
    )


def fleet_section(
    work: Work, fleet: Fleet, weights: Weights, blocks: Blocks, constant: float, is_initial: bool
) -> dict[str, Any]:
    """``is_initial`` says that the fleet also fished before the first year."""
    run, key = work.run, f"fleets.{fleet.name}"
    kind = "landings" if fleet.is_landed else "dead_discards"
    if not work.component(f"lk.{fleet.total.name}")[1]:
        raise run.fault(f"{fleet.total.name} was not fitted, so nothing sets its F; fit it in BAM")
    cv, weight = fitted_as(work, fleet.total, constant, [f"{key}.{kind}"])
    text = "A catch of 0 means no fishing in scam, where BAM fits a very small F: {}."
    work.draft.note_years(text, fleet.name, (fleet.total.observed == 0) & (fleet.f > 0))
    values = np.where(fleet.f > 0, rounded(fleet.total.observed / fleet.scale), 0.0)
    columns = {kind: values, "cv": np.where(values > 0, rounded(cv), np.nan)}
    own = None if fleet.weight is None or matches(fleet.weight, weights.stock) else fleet.weight
    catch = without_none(
        file=work.draft.yearly(work.stem(kind), **columns),  # type: ignore[arg-type]
        measure=None if fleet.by_weight else "numbers",
        constant=rounded(constant / fleet.scale) or None,
        likelihood_weight=weight,
        weight_at_age=None if own is None else work.at_age("weight", weights.in_units(own)),
    )
    work.by_year(f"{key}.fishing_mortality", fleet.fitted, fleet.f)
    needed = (fleet.f > 0) | (is_initial & (run.years == run.years[0]))
    before = _before_data(run, fleet)
    return without_none(
        **{kind: catch},
        selectivity=blocks.of(f"{key}.selectivity", fleet.own, fleet.selectivity, needed),
        fishing_mortality=before and {"before_data": before},
    )
