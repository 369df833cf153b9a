"""The toy stock with every kind of sample, drawn by NumPy and SciPy alone.

The trawl has lengths, of which the row for 2003 is of 2002-2004. The survey has a second sample of
ages, read with error. A small fleet of discards selects by length, and has lengths too.
"""

import numpy as np
import stocks
from scipy.stats import norm
from stocks import AGES, YEARS

MEAN, CV = 60 * (1 - np.exp(-0.35 * (AGES + 0.5 + 0.3))), 0.1
LOWER = np.arange(20, 68, 4)
READ_AS = np.diff(norm.cdf([-np.inf, *(AGES[1:] - 0.5), np.inf], AGES[:, None], 0.5))
POOL = {"year": 2003, "years": [2002, 2003, 2004], "weights": [1, 1, 2]}
FISH = 150


def at_length(selected=np.ones_like):
    """The share of each age that is in each bin and is selected, (ages, bins)."""
    lengths = np.arange(0.005, 120, 0.01)
    density = 0.01 * norm.pdf(lengths, MEAN[:, None], CV * MEAN[:, None]) * selected(lengths)
    return density @ np.eye(len(LOWER))[np.digitize(lengths, LOWER[1:])]


def write_sampled(folder):
    stock, generator = stocks.simulate(), np.random.default_rng(3)

    def table(labels, amounts, years):
        counts = generator.multinomial(FISH, amounts / amounts.sum(axis=1, keepdims=True))
        rows = ([year, FISH, *row] for year, row in zip(YEARS, counts, strict=True))
        return [["year", "sample_size", *labels], *(row for row in rows if row[0] in years)]

    z = stock.full_f[:, None] * (1 + np.exp(-7.0)) / (1 + np.exp(-2.0 * (AGES - 2.5))) + stocks.M
    landed = stock.catch / stock.catch.sum(axis=1, keepdims=True)
    landed[2] = np.average(landed[1:4], axis=0, weights=POOL["weights"])
    surveyed = stock.numbers * np.exp(-0.5 * z) / (1 + np.exp(-1.5 * (AGES - 1.5)))
    # Its F is too small to need a place in the toy's mortality.
    bycatch = at_length(lambda length: 1 / (1 + np.exp(-0.3 * (length - 30))))
    discarded = 0.002 * stock.numbers * (1 - np.exp(-z)) / z @ bycatch
    ranges = [f"{edge}-{edge + 4}" for edge in LOWER]
    files = stocks.tables(stock) | {
        "lengths.csv": table(LOWER, landed @ at_length(), set(YEARS) - {2002, 2004}),
        "scales.csv": table(AGES, surveyed @ READ_AS, YEARS[5:]),
        "discards.csv": [["year", "dead"], *zip(YEARS, discarded.sum(axis=1), strict=True)],
        "discard_lengths.csv": table(ranges, discarded, YEARS[8:]),
    }
    config = stocks.toy_config()
    curve = {"asymptotic_length": {"start": 55}, "growth_rate": 0.35, "age_at_zero": -0.3}
    config["length_at_age"] = {"all": curve}
    lengths = {"file": "lengths.csv", "bins": "lower", "pooled_years": [POOL]}
    config["fleets"]["trawl"]["length_composition"] = lengths
    config["fleets"]["bycatch"] = {
        "dead_discards": {"file": "discards.csv", "cv": 0.1, "measure": "numbers"},
        "selectivity": {"form": "length_logistic", "length_50": {"start": 28}, "slope": 0.3},
        "length_composition": {"file": "discard_lengths.csv"},
    }
    scales = {"file": "scales.csv", "ageing_error": {"sd": 0.5}}
    config["indices"]["survey"]["other_age_compositions"] = {"scales": scales}
    return stocks.write_stock(folder, config, files)
