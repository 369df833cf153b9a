"""Settings that are possible, but that would make the reference points mislead."""

from collections.abc import Iterator

import numpy as np

from scam.cautions import Caution
from scam.config.fitting import Window
from scam.config.schema import Config
from scam.fitting.basis import JUDGING_POINTS
from scam.inputs.stock import Stock
from scam.wording import listed

_OTHER_SCALE = 1.5
_OF_FECUNDITY = {
    "reference_points": "Spawning output and the stock-recruit curve stay on the fit's scale",
    "recruitment": "The stock-recruit curve then has another steepness than the one stated",
}


def _fecundity_ratio(config: Config, stock: Stock, section: str) -> float:
    """The typical ratio of a ``section``'s fecundity to the fit's, at mature ages."""
    if (own := stock.at_age.get(f"{section}.fecundity")) is None:
        return 1.0
    keys = ("biology.fecundity", "biology.spawning_weight", "biology.weight")
    fitted = next(stock.at_age[key] for key in keys if key in stock.at_age)
    first, last = config.reference_points.biology_years.resolve(stock.years[0], stock.years[-1])
    chosen = ((stock.years >= first) & (stock.years <= last))[:, None]
    chosen = chosen & (fitted * stock.at_age["biology.maturity"] > 0)
    return float(np.median(own[chosen] / fitted[chosen]))


def _years_of_discards_alone(config: Config, stock: Stock) -> str:
    """The years behind the reference points' F at age, if no directed fleet landed fish then."""
    points = config.reference_points
    recent = Window(recent=points.fleet_share_years) if points.fleet_share_years else None
    first, last = (recent or points.selectivity_years).resolve(stock.years[0], stock.years[-1])
    fished = stock.fished_years()[:, (stock.years >= first) & (stock.years <= last)]
    landing = [
        fleet.landings is not None
        for (name, fleet), years in zip(config.fleets.items(), fished, strict=True)
        if years.any() and name not in points.fixed_fleets
    ]
    return listed(range(first, last + 1)) if landing and not any(landing) else ""


def input_warnings(config: Config, stock: Stock) -> Iterator[Caution]:
    """What could make the status wrong, and can be seen without a fit."""
    for section, effect in _OF_FECUNDITY.items():
        ratio = _fecundity_ratio(config, stock, section)
        if not 1 / _OTHER_SCALE < ratio < _OTHER_SCALE:
            yield Caution(
                f"{section}.fecundity is {ratio:.3g} times the fit's own. {effect}, so status and "
                "MSY are wrong unless that change is real; check its units.",
                "status",
                f"scale of {section}.fecundity",
            )
    if years := _years_of_discards_alone(config, stock):
        yield Caution(
            f"Nothing was landed in {years}, so reference points and projections have the "
            "selectivity of dead discards alone, and no yield. Choose years with landings in "
            "reference_points.selectivity_years or fleet_share_years.",
            "status",
            "discards alone",
        )
    if (
        config.recruitment.mean_multiplier not in (None, 1)
        and not config.recruitment.has_deviations
    ):
        yield Caution(
            "Recruitment has no deviations, so the fitted curve is already its mean. "
            "recruitment.mean_multiplier still multiplies it in MSY and projections; remove that "
            "key unless you intend this.",
            "status",
            "mean of no deviations",
        )
    if names := list(filter(config.reference_points.is_placeholder, JUDGING_POINTS[:3])):
        yield Caution(
            "The status rests on placeholders that the import chose, and not on points agreed for "
            f"this stock: {', '.join(names)}. Choose your own in reference_points, or adopt these "
            "by removing reference_points.placeholders.",
            "status",
            "placeholders",
        )
