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
from scam.fitting.records import FLAT_SD
from scam.limits import MOST_DOUBLINGS
from scam.wording import named

LARGEST_R_HAT = 1.01
FEWEST_EFFECTIVE = 400
_WIDEST_RATIO = 1000.0
_FUNNEL_RATIO = 4.0  # of the ends of a standard deviation's 95% interval
_STATES_JUDGED = 10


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
    stuck = (table["kind"] != "reference point") & table["r_hat"].isna()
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


def funnel_warnings(priors: pd.DataFrame, parameters: pd.DataFrame) -> Iterator[str]:
    """The likeliest cause of poor sampling, from like rows of mcmc_priors and mcmc_parameters."""
    loose = (priors["prior"] == FLAT_SD) & (
        parameters["upper"] > _FUNNEL_RATIO * parameters["lower"]
    )
    if loose.any():
        yield (
            f"The data let {named(np.flatnonzero(loose), list(priors['parameter']), 4)} come near "
            "zero, where the posterior narrows to a funnel that is hard to sample. Fix such a "
            "standard deviation, share it with others, or give it a lognormal prior."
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


def least_mixed(values: np.ndarray, chains: int, count: int) -> np.ndarray:
    """The ``count`` columns of draws whose half chains differ most, for the spread within them."""
    by_chain = values.reshape(chains, len(values) // chains, -1)
    half = by_chain.shape[1] // 2
    halves = np.concatenate([by_chain[:, :half], by_chain[:, -half:]])
    ratios = halves.mean(axis=1).var(axis=0) / (halves.var(axis=1).mean(axis=0) + 1e-300)
    return np.sort(np.argsort(-ratios)[:count])


def _states_to_judge(fit: Fit, values: np.ndarray, chains: int) -> dict[str, np.ndarray]:
    """The draws of the worst few states, as the full diagnostics of all would be slow."""
    states = np.flatnonzero(fit.parameters["status"] == "random effect")
    if len(states):
        own = values[:, states]
        np.log(own, out=own, where=np.broadcast_to((own > 0).all(axis=0), own.shape))
        states = states[least_mixed(own, chains, _STATES_JUDGED)]
    return {fit.parameters["parameter"][at]: values[:, at] for at in states}


def _tables(
    fit: Fit, drawn: Mapping[str, np.ndarray], names: pd.Series, chains: int
) -> dict[str, pd.DataFrame]:
    columns = drawn["parameters"][:, fit.parameters["parameter"].isin(names)].T
    parameters = dict(zip(names, columns, strict=True))
    points = {name: values for name, values in drawn.items() if values.ndim == 1}
    states = _states_to_judge(fit, drawn["parameters"], chains)
    kinds = {"reference point": points, "parameter": parameters, "state": states}
    diagnostics = mixing(points | parameters | states, chains)
    diagnostics.insert(1, "kind", [kind for kind, each in kinds.items() for _ in each])
    of_parameters = by_quantity(parameters).drop(columns="note")
    return summarise(fit, drawn, "mcmc") | {
        "mcmc_parameters": of_parameters.rename(columns={"quantity": "parameter"}),
        "mcmc_diagnostics": diagnostics,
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
            ``reference point``, ``parameter``, or ``state`` for the ten that mix least.
        mcmc_priors: ``parameter, prior, source, lower_bound, upper_bound``; ``source`` is
            ``stated`` in the YAML, a penalty of the ``model``, or ``implicit`` and flat.
        estimates: ``draws``, ``divergences``, ``largest_r_hat``, ``smallest_ess_bulk`` and
            ``smallest_ess_tail``.
    """
    options = {"draws": draws, "chains": chains, "warmup": warmup}
    settings = settings_for(fit, "mcmc", seed=seed, target_acceptance=target_acceptance, **options)
    shown = sys.stderr.isatty() if progress is None else progress
    drawn, statistics, every_prior = fit.sample(settings, shown)
    # The rest are each of many states.
    priors = every_prior[every_prior["parameter"].isin(fit.parameters["parameter"])]
    tables = _tables(fit, drawn, priors["parameter"], settings.chains)
    tables["mcmc_priors"] = every_prior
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
    cautions = tuple(sampling_warnings(diagnostics, statistics))
    if cautions:
        cautions += tuple(funnel_warnings(priors, tables["mcmc_parameters"]))
    cautions += tuple(_prior_warnings(fit, priors, tables["mcmc_parameters"]))
    stored = in_arviz_layout(fit, drawn, statistics, settings.chains)
    return Analysis("mcmc", tables, lines, cautions, stored)
