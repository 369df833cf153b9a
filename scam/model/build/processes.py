"""The model's random processes: how widely each varies, and what it is in words.

``model/processes.py`` has their innovations, under the same names.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scam.config.parameter import Penalty
from scam.config.schema import Config
from scam.inputs.stock import Stock
from scam.model.build.declare import years_with_deviations
from scam.model.build.parameter_table import ParameterTable
from scam.model.structure import EARLY_RECRUITS, LATE_RECRUITS, Spread, Values


class Process(NamedTuple):
    """Something that varies by year or age, with normal innovations.

    Attributes:
        name: what the model calls it.
        words: what a sentence calls it.
        priors: the prior that it puts on parameters, in words, by their position.
        sigma_at: the position of the parameter that gives its sigma where ``spread`` has none.
        varies: the innovations that are free to vary.
        label: its component of the objective, if not its name.
    """

    name: str
    words: str
    spread: Spread
    priors: dict[int, str]
    sigma_at: int | None = None
    varies: Values = True
    label: str = ""


def _spread(penalties: list[Penalty | None], terms: np.ndarray) -> Spread:
    """A row of ``terms`` (true where there is one) for each penalty."""
    sigma, weight = np.array([(p.sigma, p.likelihood_weight) if p else (1, 0) for p in penalties]).T
    centre = np.zeros(terms.shape)
    return Spread(centre, centre + sigma[:, None], terms * weight[:, None])


def _sd(penalty: Penalty) -> str:
    return f"{penalty.sigma / penalty.likelihood_weight**0.5:.4g}"


def _recruitment(config: Config, stock: Stock, table: ParameterTable) -> Iterator[Process]:
    recruitment, lead = config.recruitment, config.initial.lead_in_years
    given, sigma_at = stock.recruitment_sigma, table.slices["sigma"].start
    sigma = np.zeros(stock.horizon) if given is None else stock.padded(given)
    sigma = np.concatenate([np.full(lead, sigma[0]), sigma])
    sigma[0] = recruitment.first_year_sigma or sigma[0]
    weight = recruitment.density_weight

    def prior(own: float) -> str:
        sd = (own or np.exp(table.start[sigma_at])) / weight**0.5
        spread = "recruitment.sigma" if recruitment.estimates_sigma and not own else f"{sd:.4g}"
        summing = ", summing to zero" * recruitment.sum_to_zero
        after = ", given the year before" * recruitment.has_penalised_correlation
        return f"normal log deviation from the curve with sd {spread}{after}{summing}"

    assessed = years_with_deviations(config, stock)
    by_recruits = weight and "recruits" in table.slices
    yield Process(
        "recruitment",
        "the recruitment deviations",
        Spread(np.zeros(len(sigma)), sigma, weight * assessed),
        dict(zip(table.positions("recruits"), map(prior, sigma), strict=True))
        if by_recruits
        else {},
        sigma_at,
    )
    ends = [
        (EARLY_RECRUITS, "first", recruitment.early_penalty, np.cumsum(assessed)),
        (LATE_RECRUITS, "last", recruitment.late_penalty, np.cumsum(assessed[::-1])[::-1]),
    ]
    for name, end, penalty, rank in ends:
        if penalty is not None:
            terms = assessed & (rank <= penalty.years)
            spread = Spread(*(part[0] for part in _spread([penalty], terms[None])))
            places = np.array(table.positions("recruits"))[terms * penalty.likelihood_weight > 0]
            priors = {int(at): f"normal with mean 0 and sd {_sd(penalty)}" for at in places}
            yield Process(name, f"the penalty on the {end} deviations", spread, priors)


def _initial_deviations(config: Config, stock: Stock, table: ParameterTable) -> Iterator[Process]:
    if (penalty := config.initial.deviation_penalty) is not None:
        places = table.positions("initial deviations")
        weighed = places if penalty.likelihood_weight else ()
        priors = {at: f"normal with mean 0 and sd {_sd(penalty)}" for at in weighed}
        spread, varies = _spread([penalty], np.ones((1, len(places)))), table.free[None, places]
        words = "the penalty on the first year's numbers"
        yield Process("initial numbers", words, spread, priors, varies=varies)


def _initial_numbers(config: Config, stock: Stock, table: ParameterTable) -> Iterator[Process]:
    if (penalty := config.initial.penalty) is None:
        return
    priors = {}
    if penalty.likelihood_weight:
        words = f"lognormal about the {penalty.toward} with log-scale sd {_sd(penalty)}"
        priors = dict.fromkeys(table.positions("initial"), words)
        for group in [name for name in ("first recruits", "recruits") if name in table.slices][:1]:
            priors[table.slices[group].start] = f"its number {words}"
    spread = _spread([penalty], np.ones((1, len(stock.ages))))
    yield Process("initial numbers", "the penalty on the first year's numbers", spread, priors)


def _f_changes(config: Config, stock: Stock, table: ParameterTable) -> Iterator[Process]:
    if any(penalties := [fleet.fishing_mortality.changes for fleet in config.fleets.values()]):
        fished = stock.padded(stock.fished_years(), 1, False)
        spread = _spread(penalties, fished & (np.cumsum(fished, axis=1) > 1))
        yield Process("F changes", "the penalty on changes in F", spread, {})


def _catchability_changes(config: Config, stock: Stock, table: ParameterTable) -> Iterator[Process]:
    walks = [i.catchability_changes for i in config.indices.values() if i.catchability_changes]
    if walks:
        steps = np.reshape(table.positions("drift"), (len(walks), -1))
        priors = {
            at: f"normal with mean 0 and sd {_sd(walk)}"
            for walk, positions in zip(walks, steps.tolist(), strict=True)
            for at in positions
            if walk.likelihood_weight
        }
        spread, words = _spread([*walks], np.ones(steps.shape)), "the changes in catchability"
        yield Process("catchability changes", words, spread, priors, varies=table.free[steps])


def find_processes(config: Config, stock: Stock, table: ParameterTable) -> tuple[Process, ...]:
    kinds = (_recruitment, _initial_numbers, _initial_deviations, _f_changes, _catchability_changes)
    return tuple(process for find in kinds for process in find(config, stock, table))
