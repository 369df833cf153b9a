"""The Bayesian fit: draws from the posterior, and whether they can be trusted."""

import sys
import warnings
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from scam.analyses.common.ensembles import by_quantity, in_arviz_layout, status_line, summarise
from scam.analyses.common.options import settings_for
from scam.analysis import Analysis, estimates_table
from scam.fitting.fit import Fit
from scam.limits import MOST_DOUBLINGS
from scam.wording import named

LARGEST_R_HAT = 1.01
FEWEST_EFFECTIVE = 400
_WIDEST_RATIO = 1000.0


def mixing(values: Mapping[str, np.ndarray], chains: int) -> pd.DataFrame:
    """Rank-normalised split R-hat and effective sizes, for draws one chain after another.

    They are blank for a quantity that is constant, or does not exist in every draw.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # ArviZ 0.23 announces its successor.
        import arviz
    import xarray

    stacked = np.stack(list(values.values()), axis=-1)
    varies = np.ptp(stacked, axis=0) > 1e-9 * np.abs(stacked).max(axis=0)
    shaped = stacked[:, varies].reshape(chains, len(stacked) // chains, -1)
    dataset = xarray.Dataset({"value": (("chain", "draw", "quantity"), shaped)})
    with np.errstate(divide="ignore", invalid="ignore"):
        found = {
            "r_hat": arviz.rhat(dataset),
            "ess_bulk": arviz.ess(dataset, method="bulk"),
            "ess_tail": arviz.ess(dataset, method="tail", prob=(0.05, 0.95)),
        }
    table = pd.DataFrame({"quantity": list(values), **dict.fromkeys(found, np.nan)})
    for name, column in found.items():
        table.loc[varies, name] = np.asarray(column["value"])
    return table


def sampling_warnings(table: pd.DataFrame, statistics: Mapping[str, np.ndarray]) -> Iterator[str]:
    """What is wrong with the chains, from mcmc_diagnostics and the sampler's statistics."""
    names, total = list(table["quantity"]), len(statistics["diverging"])
    stuck = (table["kind"] == "parameter") & table["r_hat"].isna()
    r_hat = table["r_hat"].mask(stuck, np.inf).fillna(1.0).to_numpy()
    if count := int((r_hat >= LARGEST_R_HAT).sum()):
        yield (
            f"The chains disagree: R-hat is {LARGEST_R_HAT} or more, up to {r_hat.max():.3f}, for "
            f"{named(np.argsort(-r_hat)[:count], names, 4)}. Do not rely on these draws; raise "
            "mcmc.draws and mcmc.warmup, or give those parameters priors."
        )
    effective = table[["ess_bulk", "ess_tail"]].min(axis=1).fillna(np.inf).to_numpy()
    if count := int((effective < FEWEST_EFFECTIVE).sum()):
        yield (
            f"There are under {FEWEST_EFFECTIVE} effective draws, down to {effective.min():.0f}, "
            f"of {named(np.argsort(effective)[:count], names, 4)}; raise mcmc.draws."
        )
    if count := int(statistics["diverging"].sum()):
        yield (
            f"{count} of {total} transitions diverged, so part of the posterior may be missed; "
            "raise mcmc.target_acceptance, or give the least determined parameters priors."
        )
    if (count := int((statistics["tree_depth"] >= MOST_DOUBLINGS).sum())) > 0.01 * total:
        yield (
            f"{count} of {total} transitions reached the longest path allowed, which makes "
            "sampling slow; give the least determined parameters priors."
        )


def _prior_warnings(fit: Fit, priors: pd.DataFrame, parameters: pd.DataFrame) -> Iterator[str]:
    flat = ((priors["source"] == "implicit") & priors["prior"].str.endswith("log scale")).to_numpy()
    wide = flat & (parameters["upper"] > _WIDEST_RATIO * parameters["lower"]).to_numpy()
    if wide.any():
        yield (
            f"The 95% interval spans over {_WIDEST_RATIO:g}-fold, under a flat prior, for "
            f"{named(np.flatnonzero(wide), list(priors['parameter']), 4)}. The posterior then "
            "rests on the bounds; state a prior."
        )
    config = fit.assessment.config
    constants, penalty = config.likelihood.constants, config.initial.penalty
    moves = constants == "asap" and penalty and penalty.toward == "equilibrium"
    if moves or constants == "asap_full":
        yield (
            f"likelihood.constants: {constants} adds terms that depend on the "
            "parameters and so act as further priors; set it to none to have only those listed."
        )


def _tables(
    fit: Fit, drawn: Mapping[str, np.ndarray], priors: pd.DataFrame, chains: int
) -> dict[str, pd.DataFrame]:
    columns = drawn["parameters"][:, fit.parameters["parameter"].isin(priors["parameter"])].T
    parameters = dict(zip(priors["parameter"], columns, strict=True))
    points = {name: values for name, values in drawn.items() if values.ndim == 1}
    diagnostics = mixing(points | parameters, chains)
    diagnostics.insert(1, "kind", ["reference point"] * len(points) + ["parameter"] * len(columns))
    of_parameters = by_quantity(parameters).drop(columns="note")
    return summarise(fit, drawn, "mcmc") | {
        "mcmc_parameters": of_parameters.rename(columns={"quantity": "parameter"}),
        "mcmc_diagnostics": diagnostics,
        "mcmc_priors": priors,
    }


def mcmc(
    fit: Fit,
    *,
    draws: int | None = None,
    seed: int | None = None,
    chains: int | None = None,
    warmup: int | None = None,
    target_acceptance: float | None = None,
    progress: bool | None = None,
) -> Analysis:
    """Draw from the posterior by NUTS.

    The result's ``draws`` holds the parameters, series and reference points, and the sampler's
    statistics.

    Args:
        fit: the base fit, which must have converged. Its YAML gives the defaults.
        draws, warmup: how many each chain keeps, and spends on tuning before them.
        chains, seed: how many chains, and their seed.
        target_acceptance: what tuning aims at. Higher is slower, with fewer divergences.
        progress: whether to show a bar; by default only in a terminal.

    Tables, with medians and 95% percentile intervals as ``estimate, se, lower, upper``:
        mcmc_timeseries: by ``year, quantity``.
        mcmc_reference_points: by ``quantity``, with the probabilities of status and a ``note``.
        mcmc_parameters: by ``parameter``.
        mcmc_diagnostics: ``quantity, kind, r_hat, ess_bulk, ess_tail``; ``kind`` is
            ``reference point`` or ``parameter``.
        mcmc_priors: ``parameter, prior, source, lower_bound, upper_bound``; ``source`` is
            ``stated`` in the YAML, a penalty of the ``model``, or ``implicit`` and flat.
        estimates: ``draws``, ``divergences``, ``largest_r_hat``, ``smallest_ess_bulk`` and
            ``smallest_ess_tail``.
    """
    options = {"draws": draws, "chains": chains, "warmup": warmup}
    settings = settings_for(fit, "mcmc", seed=seed, target_acceptance=target_acceptance, **options)
    shown = sys.stderr.isatty() if progress is None else progress
    drawn, statistics, priors = fit.sample(settings, shown)
    tables = _tables(fit, drawn, priors, settings.chains)
    diagnostics = tables["mcmc_diagnostics"]
    overall = {
        "draws": len(statistics["diverging"]),
        "divergences": statistics["diverging"].sum(),
        "largest_r_hat": diagnostics["r_hat"].max(),
        "smallest_ess_bulk": diagnostics["ess_bulk"].min(),
        "smallest_ess_tail": diagnostics["ess_tail"].min(),
    }
    rows = [{"quantity": name, "estimate": value} for name, value in overall.items()]
    tables["estimates"] = estimates_table("mcmc", rows)
    lines = (
        f"{settings.chains} chains of {settings.draws} draws; {overall['divergences']} of the "
        f"{overall['draws']} diverged. R-hat is at most {overall['largest_r_hat']:.3f}, and the "
        f"effective size at least {overall['smallest_ess_bulk']:.0f} in the bulk and "
        f"{overall['smallest_ess_tail']:.0f} in the tails.",
        status_line(tables["mcmc_reference_points"]),
        f"{(priors['source'] == 'implicit').sum()} of {len(priors)} parameters have a flat prior "
        "between their bounds; mcmc_priors.csv states every prior.",
    )
    cautions = (
        *sampling_warnings(diagnostics, statistics),
        *_prior_warnings(fit, priors, tables["mcmc_parameters"]),
    )
    stored = in_arviz_layout(fit, drawn, statistics, settings.chains)
    return Analysis("mcmc", tables, lines, cautions, stored)
