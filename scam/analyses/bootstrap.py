"""The bootstrap ensemble: refits with the data, penalties and priors drawn anew."""

from collections.abc import Iterator, Mapping
from typing import Any, Unpack

import numpy as np

from scam.analyses.common import ensembles
from scam.analyses.common.options import settings_for
from scam.analyses.common.runs import failure_warnings
from scam.analysis import Analysis, estimates_table
from scam.cautions import minor
from scam.config.analyses.bootstrap import Bootstrap
from scam.fitting.fit import Fit
from scam.fitting.records import Execution, Replicates
from scam.inputs.measured import Measured
from scam.wording import some

_DOUBTFUL_SHARE = 0.05


def _left_out(fit: Fit, settings: Bootstrap, found: Replicates) -> Iterator[str]:
    """Warnings of the uncertainty that the Hessian counts and these replicates do not."""
    if settings.resample == "data_only":
        if found.sources:
            yield (
                f"Only the data were resampled, which leaves out the uncertainty in "
                f"{'; '.join(found.sources)}. Intervals are too narrow for whatever rests on that, "
                "such as MSY, the last recruitments and projections; remove resample: data_only."
            )
    elif found.undrawn:
        yield (
            f"The beta prior of {some(found.undrawn)} is too wide to have a centre "
            "to draw, so its uncertainty is left out; give it a smaller sd, or use mcmc."
        )
    data = [each.observation for each in fit.observed() if len(each.years) or each.is_binned]
    if weighted := [each.label for each in data if each.likelihood_weight not in (0, 1)]:
        is_by_errors = any(isinstance(each, Measured) for each in data)
        remedy = "its errors, or their weights," if is_by_errors else "the cv or the sample size"
        yield (
            f"{some(weighted)}: resampled at the stated precision, without the "
            "likelihood_weight, so intervals may be too narrow if that is below 1 and too wide if "
            f"above. State the precision by {remedy} instead."
        )


def bootstrap(
    fit: Fit,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    resample: str | None = None,
    around: str | None = None,
    redraw: Mapping[str, Any] | None = None,
    **execution: Unpack[Execution],
) -> Analysis:
    """Refit with the data, penalties and priors drawn anew.

    Every replicate is of this stock. A state-space fit's processes count as penalties, and its
    variances and correlations are drawn from their profile likelihoods and then held.

    Args:
        fit: the base fit, which must have converged. Its YAML gives the defaults.
        replicates, seed: how many refits, and the seed of their draws.
        resample: ``"data_only"`` leaves the penalties and priors in place, and their errors out.
        around: draw around the ``"observed"`` or the ``"fitted"`` values.
        redraw: the distribution of any fixed inputs to draw too, by dotted key.
        **execution: ``workers`` or ``scheduler``, ``checkpoints`` and ``progress``.

    Tables: ``bootstrap_timeseries`` and ``bootstrap_reference_points`` (medians, 95% percentile
    intervals, and the number of ``draws`` behind each), ``runs`` and ``estimates``. ``draws`` holds
    the replicates that converged.

    >>> len(scam.bootstrap(fit, replicates=20, seed=1, progress=False)["runs"])
    20
    """
    options = {"resample": resample, "around": around, "redraw": redraw}
    settings = settings_for(fit, "bootstrap", replicates=replicates, seed=seed, **options)
    found = fit.simulate("bootstrap", settings, execution)
    runs, good = found.runs, found.runs["converged"].to_numpy()
    counts = [
        {"quantity": "replicates", "estimate": len(good), "case": settings.resample},
        {"quantity": "failed", "estimate": (~good).sum()},
    ]
    tables = {"runs": runs, "estimates": estimates_table("bootstrap", counts)}
    warnings = failure_warnings(runs)
    counted = f"{good.sum()} of {len(good)} replicates converged."
    if good.sum() < 2:
        return Analysis("bootstrap", tables, (f"{counted} A summary needs two.",), warnings)
    if (~good).mean() > _DOUBTFUL_SHARE:
        warnings = (f"{warnings[0]} With so many left out, the intervals may be too narrow.",)
    else:
        warnings = tuple(map(minor, warnings))
    warnings += tuple(_left_out(fit, settings, found))
    tables |= ensembles.summarise(fit, found.draws, "bootstrap")
    objectives = runs["objective"][good].to_numpy()
    statistics = {"replicate": np.flatnonzero(good) + 1, "objective": objectives}
    statistics |= {f"redrawn {key.replace('/', '_')}": each for key, each in found.inputs.items()}
    sources = found.sources if settings.resample != "data_only" else []
    lines = (
        f"{counted} Drawn anew in each: {'; '.join(['the data', *sources, *settings.redraw])}.",
        ensembles.status_line(tables["bootstrap_reference_points"]),
    )
    stored = ensembles.in_arviz_layout(fit, found.draws, statistics)
    return Analysis("bootstrap", tables, lines, warnings, stored)
