"""The likelihood of each composition, and its table and settings."""

import itertools
import re
from typing import Any

import numpy as np
from scipy.special import gammaln

from scam.importers.bam.matching import is_component, own_first
from scam.importers.bam.run import Constraint
from scam.importers.bam.samples import Explained, Sample
from scam.importers.bam.work import Term, Work
from scam.importers.draft import without_none

_DROPPED = (
    "BAM's run leaves the oldest ages out of some compositions without rescaling the rest, which "
    "treats those ages as never seen: {}. Each table therefore ends in a plus group of zeros. If "
    "the last age observed is really a plus group, delete that column and end `ages` one age "
    "sooner. That can change the stock's size greatly."
)


def _dirichlet_multinomial(sample: Sample, log_theta: float, constant: float) -> float:
    """BAM's, which has no multinomial coefficient."""
    size = sample.sizes[:, None]
    whole = size * np.exp(log_theta)
    alpha = whole * sample.predicted + constant
    bins = np.where(
        sample.observed > 0, gammaln(size * sample.observed + alpha) - gammaln(alpha), 0
    )
    return float(np.sum(gammaln(size + whole) - gammaln(whole)) - bins.sum())


def _log_coefficient(sample: Sample) -> float:
    counts = sample.sizes[:, None] * sample.observed
    return float(gammaln(sample.sizes + 1).sum() - gammaln(counts + 1).sum())


def _multinomial(sample: Sample, constant: float) -> float:
    observed, predicted = sample.observed + constant, sample.predicted + constant
    return float(sample.sizes @ np.sum(observed * np.log(observed / predicted), axis=1))


def _robust_multinomial(sample: Sample, weight: float) -> float:
    variance = sample.observed * (1 - sample.observed) + 0.1 / len(sample.bins)
    squares = weight * sample.sizes[:, None] * (sample.observed - sample.predicted) ** 2
    return float(np.sum(np.log(variance) / 2 - np.log(1e-5 + np.exp(-squares / (2 * variance)))))


def _dispersions(work: Work, sample: Sample) -> list[Constraint]:
    kind = r"\.(agec|ac)\b" if sample.is_of_ages else r"\.(lenc|lc)\b"
    names = own_first([n for n in work.run.constraints if n.startswith("log.dm.")], sample.own)
    return [work.run.constraints[n] for n in sorted(names, key=lambda n: not re.search(kind, n))]


def _likelihood(work: Work, key: str, sample: Sample) -> dict[str, Any]:
    name, wanted = work.component(*sample.component_names)
    for theta in _dispersions(work, sample):
        values = {c: _dirichlet_multinomial(sample, theta.estimate, c) for c in (0.0, 1e-5)}
        fitting = [c for c, value in values.items() if is_component(value, wanted)]
        if fitting:
            work.terms.append(Term(name, (key,), wanted, _log_coefficient(sample)))
            return without_none(
                likelihood="dirichlet_multinomial",
                theta=work.from_log(f"{key}.theta", theta),
                constant=min(fitting, key=lambda c: abs(values[c] - wanted)) or None,
            )
    given = work.weight(*(f"w{each[2:]}" for each in sample.component_names))
    for weight, constant in itertools.product((given, 1.0), (1e-4, 1e-5)):
        if is_component(weight * _multinomial(sample, constant), wanted):
            work.terms.append(Term(name, (key,), wanted))
            return without_none(
                constant=constant, likelihood_weight=None if weight == 1 else weight
            )
    if is_component(_robust_multinomial(sample, given), wanted):
        raise work.run.fault(
            f"{sample.name} has the robust multinomial likelihood, which cannot be imported. Run "
            "BAM with the Dirichlet-multinomial or the multinomial, and import that run"
        )
    raise work.run.fault(
        f"{name} is {wanted:g}, which neither the multinomial nor the Dirichlet-multinomial with "
        f"any log.dm of parm.cons gives. Check that {sample.name}.n has the sample sizes that "
        "were fitted, and is missing in the years that were not"
    )


def _age_settings(work: Work, found: Explained, order: np.ndarray) -> dict[str, Any]:
    run, sample, binning = work.run, found.sample, found.binnings[0]
    observed, matrix = sample.observed, None
    if binning.drops_old:
        observed = np.column_stack([observed, np.zeros(len(observed))])
        where = f"{sample.name} above age {sample.bins[-1]:g}"
        work.draft.note(_DROPPED, where, summary="As in BAM's run, no fish were seen in {}.")
    ages = run.ages[: observed.shape[1]]
    if binning.ageing_error is not None:
        columns = dict(zip(map(str, run.ages), binning.ageing_error.T, strict=True))
        matrix = work.shared_table("ageing_error", {"age": run.ages, **columns})
    years, sizes = np.array(found.years)[order], sample.sizes[order]
    span = {"first": int(ages[0]), "last": int(ages[-1]), "plus": True}
    return without_none(
        file=work.draft.part_table(
            work.stem("ages"), years, ages, observed[order], True, sample_size=sizes
        ),
        ages=span if len(ages) < len(run.ages) else None,
        ageing_error=matrix and {"matrix": matrix},
    )


def _length_settings(work: Work, found: Explained, order: np.ndarray) -> dict[str, Any]:
    sample, years = found.sample, np.array(found.years)[order]
    columns = {
        f"{middle:.10g}": each
        for middle, each in zip(sample.bins, sample.observed[order].T, strict=True)
    }
    curves = {
        year: binning.lengths.name
        for label, binning in zip(found.years, found.binnings, strict=True)
        for year in found.pools.get(label, [label])
        if binning.lengths
    }
    runs = itertools.groupby(sorted(curves), curves.get)
    entries = [{"from": next(members), "curve": name} for name, members in runs]
    del entries[0]["from"]
    return {
        "file": work.draft.yearly(
            work.stem("lengths"), years, sample_size=sample.sizes[order], **columns
        ),
        "bins": "middle",
        "length_at_age": entries if len(entries) > 1 else entries[0]["curve"],
    }


def add_composition(work: Work, found: Explained, section: dict[str, Any]) -> None:
    """Put a composition into the ``section`` of its fleet or index."""
    sample, order = found.sample, np.argsort(found.years)
    kind = "age_composition" if sample.is_of_ages else "length_composition"
    place, name, key = section, kind, f"{found.source.key}.{kind}"
    if kind in section:
        place, name = section.setdefault(f"other_{kind}s", {}), sample.own.replace(".", "_")
        key = f"{found.source.key}.other_{kind}s.{name}"
    pools = [
        {"year": year, "years": list(pool), "weights": list(pool.values())}
        for year, pool in found.pools.items()
    ]
    place[name] = without_none(
        **(_age_settings if sample.is_of_ages else _length_settings)(work, found, order),
        measure="biomass" if found.source.by_weight else None,
        normalise=False,
        pooled_years=pools or None,
        **_likelihood(work, key, sample),
    )
