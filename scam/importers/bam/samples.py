"""Whose fish each composition is of, and how its predictions were made from them."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from scam.errors import Problems
from scam.importers.bam import side_files
from scam.importers.bam.biology import Spawning
from scam.importers.bam.fleets import Fleet
from scam.importers.bam.growth import Lengths, length_cvs
from scam.importers.bam.indices import Index
from scam.importers.bam.matching import likeness
from scam.importers.bam.run import Matrix, Run
from scam.importers.bam.work import Work
from scam.wording import counted, listed

_TOLERANCE = 1e-5  # in a proportion


@dataclass(frozen=True, eq=False)
class Sample:
    """The fitted rows of ``acomp.x`` or ``lcomp.x``.

    ``rows`` counts them from 1 among all of the matrix. ``observed`` and ``predicted`` are
    (rows, bins), and ``bins`` has the ages or the middles of the lengths.
    """

    name: str
    rows: np.ndarray
    years: np.ndarray
    sizes: np.ndarray
    bins: np.ndarray
    observed: np.ndarray
    predicted: np.ndarray

    @property
    def own(self) -> str:
        return self.name.partition(".")[2]

    @property
    def is_of_ages(self) -> bool:
        return self.name.startswith("acomp")

    @property
    def component_names(self) -> tuple[str, ...]:
        return _component_names(self.name)


@dataclass(frozen=True, eq=False)
class Source:
    """The fish (years, ages) of a fleet or an index, under its dotted ``key``."""

    key: str
    own: str
    fish: np.ndarray
    by_weight: bool = False


@dataclass(frozen=True, eq=False)
class Binning:
    """``shares`` (years, ages, bins) puts each age into the bins.

    ``ageing_error`` is (true ages, ages read). With ``drops_old``, ages past the last bin are lost.
    """

    shares: np.ndarray
    lengths: Lengths | None = None
    ageing_error: np.ndarray | None = None
    drops_old: bool = False


@dataclass(frozen=True, eq=False)
class Explained:
    """A sample with each row's year and binning. ``pools`` has years and weights, by row's year."""

    sample: Sample
    source: Source
    years: list[int] = field(default_factory=list)
    binnings: list[Binning] = field(default_factory=list)
    pools: dict[int, dict[int, float]] = field(default_factory=dict)
    unmatched: list[int] = field(default_factory=list)


def _component_names(name: str) -> tuple[str, ...]:
    kind, _, own = name.partition(".")
    words = ("agec", "ac", kind) if kind == "acomp" else ("lenc", "lc", kind)
    return tuple(f"lk.{word}.{own}" for word in words)


def _sample(run: Run, name: str, matrices: dict[str, Matrix]) -> Sample:
    observed, predicted = matrices[f"{name}.ob"], matrices.get(f"{name}.pr")
    if predicted is None or predicted.values.shape != observed.values.shape:
        raise run.lacks(f"comp.mats${name}.pr")
    if f"{name}.n" not in run.series:
        raise run.lacks(f"t.series${name}.n")
    bins, labels = observed.columns, observed.rows
    if not np.isin(labels, run.years).all() or len(bins) < 2 or not (np.diff(bins) > 0).all():
        raise run.lacks(f"years and rising bins as the row and column names of {name}.ob")
    if name.startswith("acomp") and not np.array_equal(bins, run.ages[: len(bins)]):
        raise run.fault(f"{name}.ob must have a column for each age from {run.ages[0]} up")
    sizes = run.series[f"{name}.n"][labels.astype(int) - run.years[0]]
    at = np.flatnonzero(sizes > 0)
    if not len(at) or not (observed.values[at] >= 0).all():
        raise run.lacks(f"proportions and sample sizes for {name}")
    years = labels[at].astype(int)
    return Sample(name, at + 1, years, sizes[at], bins, observed.values[at], predicted.values[at])


def _sources(
    run: Run, fleets: list[Fleet], indices: list[Index], spawning: Spawning
) -> Iterator[Source]:
    for fleet in fleets:
        yield Source(f"fleets.{fleet.name}", fleet.own, fleet.fish)
    for index in indices:
        if (form := index.form).timing is not None:
            fish = run.numbers * np.exp(-form.timing * spawning.mortality)
            fish = fish if form.selectivity is None else fish * form.selectivity
            yield Source(f"indices.{index.names[0]}", index.own, fish)
            if form.weight is not None:
                yield Source(f"indices.{index.names[0]}", index.own, fish * form.weight, True)


def _age_binnings(run: Run, bins: int) -> Iterator[Binning]:
    ages = len(run.ages)
    given = [*run.matrices("age.error").values(), *run.matrices("age.error.mats").values()]
    errors = [each.values.T for each in given if each.values.shape == (ages, ages)]
    for error in (None, *errors):
        read = np.eye(ages) if error is None else error
        pooled = np.column_stack([read[:, : bins - 1], read[:, bins - 1 :].sum(axis=1)])
        for drops_old in (False, True)[: 1 + (bins < ages)]:
            shares = np.broadcast_to(
                read[:, :bins] if drops_old else pooled, (len(run.years), ages, bins)
            )
            yield Binning(shares, ageing_error=error, drops_old=drops_old)


def _supplied_lengths(run: Run, own: str) -> list[Lengths]:
    if (mean := side_files.mean_lengths(run, own)) is None:
        return []
    cvs = sorted(length_cvs(run).values(), key=lambda cv: likeness(cv.name, own))
    return [Lengths(f"{own.replace('.', '_')}_lengths", mean, cv) for cv in cvs]


def _explain(
    run: Run, sample: Sample, source: Source, binnings: list[Binning], pools: side_files.Pools
) -> Explained:
    """Row by row: from its pool if it is given one, or else its own year, or else one other."""
    shares = source.fish / source.fish.sum(axis=1, keepdims=True)
    by_year = np.array([np.einsum("ya,yab->yb", shares, each.shares) for each in binnings])
    found = Explained(sample, source)
    for row, year, wanted in zip(sample.rows, sample.years.tolist(), sample.predicted, strict=True):
        pool = pools.get((sample.name, row))
        members = pool or {year: 1.0}
        at = np.array(list(members)) - run.years[0]
        predicted = np.average(by_year[:, at], axis=1, weights=list(members.values()))
        fitting = np.flatnonzero(np.abs(predicted - wanted).max(axis=1) < _TOLERANCE)
        if not len(fitting) and not pool:
            fitting, others = np.nonzero(np.abs(by_year - wanted).max(axis=2) < _TOLERANCE)
            fitting = fitting if len(set(others)) == 1 else fitting[:0]
            year = int(run.years[others[0]]) if len(fitting) else year
        if not len(fitting):
            found.unmatched.append(int(row))
            continue
        choices = [binnings[each] for each in fitting]
        found.binnings.append(next((b for b in found.binnings[-1:] if b in choices), choices[0]))
        found.years.append(year)
        if pool:
            found.pools[year] = pool
    return found


def _lengths_wanted(run: Run, sample: Sample) -> str:
    return (
        f"{side_files.mean_length_name(sample.own)} beside the .rdat, with the column year and a "
        f"column of mean lengths for each of ages {listed(run.ages)} (they are in BAM's .dat file)"
    )


def _remedy(run: Run, best: Explained, pools: side_files.Pools) -> str:
    sample, rows = best.sample, counted("row", best.unmatched)
    text = f"no fleet or index gives BAM's predictions for {rows} of {sample.name}."
    if any((sample.name, row) in pools for row in best.unmatched):
        return f"{text} Check the years and weights that {side_files.POOLED} gives for it"
    text += (
        f" If a row is pooled over years, put {side_files.POOLED} beside the .rdat, with the "
        f"columns composition,row,year,weight and a line for each year pooled, such as "
        f"{sample.name},{best.unmatched[0]},{run.years[0]},25 (the weights are in BAM's .dat file)"
    )
    if sample.is_of_ages:
        return text
    name = side_files.mean_length_name(sample.own)
    if side_files.mean_lengths(run, sample.own) is not None:
        return f"{text}. Otherwise check the lengths and the years in {name}"
    return (
        f"{text}. If its lengths at age are not those of a growth curve, put "
        f"{_lengths_wanted(run, sample)}"
    )


def _explained(
    work: Work,
    sample: Sample,
    sources: list[Source],
    growth: list[Lengths],
    pools: side_files.Pools,
) -> Explained:
    run = work.run
    if sample.is_of_ages:
        choices = [[each] for each in _age_binnings(run, len(sample.bins))]
    else:
        curves = [growth, *([each] for each in _supplied_lengths(run, sample.own))]
        choices = [[Binning(c.in_bins(sample.bins), c) for c in each] for each in curves if each]
    if not choices and not length_cvs(run):
        raise run.lacks(f"a CV of length (len.cv) in parm.cons, for {sample.name}")
    if not choices:
        raise run.fault(
            f"{sample.name} needs lengths at age, and the file has no growth curve (Linf, K and "
            f"t0 in parm.cons). Put {_lengths_wanted(run, sample)}"
        )
    tried = [
        _explain(run, sample, source, binnings, pools)
        for source in sorted(sources, key=lambda source: likeness(source.own, sample.own))
        for binnings in choices
    ]
    best = min(tried, key=lambda each: (len(each.unmatched), each.years != sample.years.tolist()))
    if best.unmatched:
        raise run.fault(_remedy(run, best, pools))
    if len(set(best.years)) < len(best.years):
        raise run.fault(f"two rows of {sample.name} are predicted from one year; mend that in BAM")
    if best.pools:
        work.draft.note(side_files.WAS_READ, side_files.POOLED)
    if (lengths := best.binnings[0].lengths) and not lengths.growth:
        work.draft.note(side_files.WAS_READ, side_files.mean_length_name(sample.own))
    if (moved := sample.years != best.years).any():
        work.draft.note(
            "The run has a flaw: BAM predicts some rows of a composition from other years than "
            "those that label them. They are moved to the years that BAM used, so that its "
            "results are reproduced. Check which are right: {}.",
            f"{sample.name} of {listed(sample.years[moved])} is fitted as "
            f"{listed(np.array(best.years)[moved])}",
            summary="As in BAM's run, {}.",
        )
    return best


def find_samples(
    work: Work, fleets: list[Fleet], indices: list[Index], spawning: Spawning, growth: list[Lengths]
) -> list[Explained]:
    run, matrices = work.run, work.run.matrices("comp.mats")
    names = [named[1] for name in matrices if (named := re.fullmatch(r"([al]comp\..+)\.ob", name))]
    pools = side_files.pools(run, {name: len(matrices[f"{name}.ob"].values) for name in names})
    sources, found, problems = list(_sources(run, fleets, indices, spawning)), [], Problems()
    for name in names:
        if not work.was_fitted(name, *_component_names(name)):
            continue
        with problems.collect():
            found.append(_explained(work, _sample(run, name, matrices), sources, growth, pools))
    problems.raise_if_any()
    return found
