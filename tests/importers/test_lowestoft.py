"""First models for ICES stocks. SAM is a different model, so its results are similar, not equal."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import scam
from scam.importers.lowestoft.folder import LowestoftFolder

OTHERS = [
    "blue_whiting",
    "bluefin_tuna_east",
    "cod_in3",
    "icelandic_herring",
    "nea_mackerel",
    "ns_herring",
    "wbss_herring",
]


@pytest.mark.parametrize("stock", [*OTHERS, "ns_cod"])
def test_the_data_arrive_unchanged(reference, tmp_path, stock):
    source = LowestoftFolder(reference / "lowestoft" / stock).read()
    data = scam.load(scam.import_stock(reference / "lowestoft" / stock, tmp_path).config).stock
    numbers, maturity = source.matrices["catch_numbers"], source.matrices["maturity"]
    catch = numbers.values[np.isin(numbers.years, data.years)]
    whole = ~np.isnan(catch).any(axis=1)
    ages = data.series[0].composition
    assert (ages.proportions * ages.row_sums[:, None])[whole] == approx(catch[whole])
    assert data.at_age["biology.maturity"][0] == approx(maturity.values[0][: len(data.ages)])
    surveyed = [survey.values[np.isin(survey.years, data.years)] for survey in source.surveys]
    assert sum(np.nansum(series.values) for series in data.series[1:]) == approx(
        sum(map(np.nansum, surveyed))
    )
    measures = [series.options.measure == "spawning_output" for series in data.series[1:]]
    assert sum(measures) == (stock == "nea_mackerel")


def test_the_first_model_of_cod_follows_sam(reference, tmp_path):
    stock = "ns_cod"
    config = scam.import_stock(reference / "lowestoft" / stock, tmp_path).config
    fit = scam.fit(scam.load(config, {"mean_f.ages": {"first": 2, "last": 4}}))
    ours = fit.timeseries.pivot(index="year", columns="quantity", values="estimate")
    sam = pd.read_csv(reference / "lowestoft" / stock / "sam_expected.csv", index_col="year").loc[
        ours.index
    ]
    assert fit.converged
    for name, column in [("spawning_output", "ssb"), ("mean_f", "fbar")]:
        assert np.corrcoef(np.log(ours[name]), np.log(sam[column]))[0, 1] > 0.85
        assert np.median(np.abs(ours[name] / sam[column] - 1)) < 0.2


@pytest.mark.slow
@pytest.mark.parametrize("stock", OTHERS)
def test_the_first_model_converges(reference, tmp_path, stock):
    assert scam.fit(scam.import_stock(reference / "lowestoft" / stock, tmp_path).config).converged
