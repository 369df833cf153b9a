"""Recovery of the operating model of Li et al. (2021)."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from stocks import write_stock

import scam


def fitted(folder, tmp_path, observed):
    biology = {"file": str(folder / "biology.csv")}

    def series(column, cv):
        return {"file": str(observed), "column": column, "cv": cv}

    def ages(name):
        return {"file": str(observed.with_name(name)), "sample_size": 200}

    config = {
        "format": 1,
        "years": {"first": 1, "last": 30},
        "ages": {"first": 1, "last": 12},
        "biology": {
            "natural_mortality": {**biology, "column": "m"},
            "maturity": {**biology, "column": "maturity"},
            "weight": {**biology, "column": "weight_mt"},
            "female_fraction": {**biology, "column": "proportion_female"},
        },
        "recruitment": {"steepness": 0.75, "sigma": 0.4},
        "fleets": {
            "fleet": {
                "landings": series("landings_mt", 0.01),
                "age_composition": ages("landings_age_comp.csv"),
            }
        },
        "indices": {
            "survey": {
                **series("survey_index", 0.2),
                "selectivity": "logistic",
                "age_composition": ages("survey_age_comp.csv"),
            }
        },
    }
    return scam.fit(write_stock(tmp_path, config))


@pytest.mark.parametrize("case", ["c0", "c1"])
@pytest.mark.slow
def test_the_truth_is_within_the_errors(reference, tmp_path, case):
    folder = reference / "li2021" / case
    fit, truth = (
        fitted(folder, tmp_path, folder / "observations.csv"),
        pd.read_csv(folder / "truth.csv"),
    )
    assert fit.converged
    series = fit.timeseries.set_index("quantity")
    for name, column in [
        ("spawning_output", "ssb_mt"),
        ("full_f", "f_full"),
        ("recruits", "recruits"),
    ]:
        rows, true = series.loc[name], truth[column].to_numpy()
        assert np.median(np.abs(rows["estimate"] / true - 1)) < 0.1
        # One data set's errors move together over the years, so the share inside the intervals
        # is no measure of coverage; but no year should be three standard errors out.
        assert (np.abs(np.log(rows["estimate"] / true)) < 3 * rows["se"] / rows["estimate"]).all()
    known = pd.read_csv(folder / "true_parameters.csv", index_col="name")["value"].astype(float)
    points = fit.reference_points.set_index("quantity")
    for name, row in [("msy", "msy"), ("f_msy", "Fmsy"), ("spawning_msy", "SSBmsy")]:
        assert abs(points["estimate"][name] - known[row]) < 2.5 * points["se"][name]


def test_data_without_error_give_the_truth_itself(reference, tmp_path):
    folder = reference / "li2021" / "c0"
    truth, biology = pd.read_csv(folder / "truth.csv"), pd.read_csv(folder / "biology.csv")
    numbers, f = (
        pd.read_csv(folder / f"true_{name}_at_age.csv", index_col="year")
        for name in ("numbers", "f")
    )
    (numbers * f / (f + 0.2) * (1 - np.exp(-f - 0.2))).to_csv(tmp_path / "landings_age_comp.csv")
    (numbers * biology["true_survey_selectivity"].to_numpy()).to_csv(
        tmp_path / "survey_age_comp.csv"
    )
    truth.to_csv(tmp_path / "observations.csv", index=False)
    fit = fitted(folder, tmp_path, tmp_path / "observations.csv")
    series = fit.timeseries.pivot(index="year", columns="quantity", values="estimate")
    assert series["spawning_output"].to_numpy() == approx(truth["ssb_mt"].to_numpy(), rel=1e-4)
    assert series["biomass"].to_numpy() == approx(truth["biomass_mt"].to_numpy(), rel=1e-4)
    assert series["full_f"].to_numpy() == approx(f.max(axis=1).to_numpy(), rel=1e-4)
    points = fit.reference_points.set_index("quantity")["estimate"]
    # The operating model looks for MSY on a grid of F in steps of 0.001.
    assert points["f_msy"] == approx(0.192, abs=0.0005)
    assert points["msy"] == approx(1044.315, rel=1e-4)
