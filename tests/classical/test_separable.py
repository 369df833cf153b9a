import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from scam import classical
from scam.errors import InputError

SELECTIVITY = np.array([0.2, 0.7, 1.0, 1.0])


def catches(full_f, recruits=1000.0):
    """Ages 1 to 4 at M = 0.2, starting from equilibrium at the first F."""
    f = np.outer(full_f, SELECTIVITY)
    z = f + 0.2
    numbers = np.tile(1000 * np.exp(z[0] - z[0].cumsum()), (len(f), 1))
    numbers[:, 0] = recruits
    for year in range(1, len(f)):
        numbers[year, 1:] = (numbers * np.exp(-z))[year - 1, :-1]
    return numbers * f / z * -np.expm1(-z)


def run(catch, **options):
    return classical.separable_vpa(
        catch, 0.2, first_year=2001, first_age=1, reference_age=3, **options
    )


def test_separable_catches_are_fitted_exactly():
    full_f = [0.3, 0.5, 0.8, 0.4, 0.6, 0.7]
    result = run(catches(full_f, [900, 1500, 700, 1100, 2000, 800]), terminal_f=0.7, oldest_f=0.5)
    assert_allclose(result["separable_vpa_selectivity"]["selectivity"], SELECTIVITY)
    assert_allclose(result["separable_vpa_by_year"]["separable_f"], full_f)
    assert_allclose(result["separable_vpa_by_year"]["recruits"][2:], [700, 1100, 2000, 800])
    assert_allclose(result["separable_vpa_residuals"]["residual"], np.zeros(15), atol=1e-10)


def test_rules_and_spawning_potential_in_equilibrium():
    spawning = {"maturity": [0, 0, 1, 1], "weight": [1, 2, 3, 4]}
    result = run(catches([0.6] * 6), thresholds={"percent_msp": 60, "full_f": 1}, **spawning)
    rules = result.estimates.query("quantity == 'terminal_f'").set_index("case")["estimate"]
    # Over two ages with survival S, the mean coded age is S / (1 + S).
    s = np.exp(-0.8)
    assert_allclose(rules, [0.6, np.log((1 + 2 * s) / s) - 0.2, 0.6])
    fished, unfished = 3 * np.exp(-0.94) + 4 * np.exp(-1.74), 3 * np.exp(-0.4) + 4 * np.exp(-0.6)
    assert_allclose(result["separable_vpa_by_year"]["percent_msp"], 100 * fished / unfished)
    assert_allclose(result["separable_vpa_by_year"]["spawning_biomass"], 1000 * fished)
    assert "within its threshold" in result.lines[1] and "past its threshold" in result.lines[1]


@pytest.mark.parametrize(("year", "year_class"), [(5, 2002), (3, 2000)])
def test_a_rising_catch_curve_names_its_cohort(year, year_class):
    catch = catches([0.6] * 6)
    catch[year, 3] *= 5
    with pytest.raises(InputError, match=f"the {year_class} year class .* gives F = -"):
        run(catch, terminal_f="catch_curve" if year == 5 else 0.6)


def test_an_age_without_catch_is_named():
    with pytest.raises(InputError, match="no catch ratio in the window bears on ages 1"):
        run(catches([0.6] * 6) * [0, 1, 1, 1])


def test_cadrin_and_vaughan_1997_on_a_later_catch_matrix(reference):
    catch, weight, fecundity = (
        pd.read_csv(reference / f"atlantic_menhaden/{name}.csv").query("year <= 1995")
        for name in ("catch_at_age", "weight_spawning", "fecundity")
    )
    result = classical.separable_vpa(
        catch,
        0.45,
        reference_age=2,
        recruit_age=1,
        window=7,
        maturity=[0, 0, 0, 1, 1, 1, 1],
        weight=weight,
        fecundity=fecundity,
        female_fraction=0.5,
        thresholds={"recruits": 2000, "spawning_biomass": 17000, "percent_msp": 3},
        retrospective={"first_year": 1959},
    )
    summary = result["separable_vpa_retrospective_summary"].set_index("comparison")
    rules, windows = (summary.loc[name].set_index("case") for name in ("rule", "window"))
    whole = summary.loc["assessment"].set_index("quantity")
    assert [set(part["years"]) for part in (rules, windows, whole)] == [{36}, {31}, {34}]
    assert_allclose(rules["rms"], [0.51, 0.60, 0.61], atol=0.06)
    assert rules["rms"].idxmin() == "catch_curve"
    assert rules.loc["catch_curve", "t_test_p"] > 0.05
    assert rules.loc["catch_curve", "correlation"] == pytest.approx(-0.62, abs=0.06)
    assert windows.loc["7", "rms"] == pytest.approx(0.13, abs=0.03)
    assert whole.loc["recruit_f", "rms"] == pytest.approx(0.18, abs=0.03)
    # The paper's best window of seven years belongs to its own catch matrix. These are from a
    # separate implementation of the method, run on this one.
    assert_allclose(
        windows["rms"], [0.166, 0.151, 0.140, 0.142, 0.149, 0.157, 0.159, 0.165], atol=1e-3
    )
    assert windows["rms"].idxmin() == "5"

    # As in the paper, these are skewed to the right but unbiased on the log scale.
    managed = whole.loc[["recruits", "spawning_biomass", "percent_msp"]]
    assert (managed["skewness"] > 0).all() and (managed["t_test_p"] > 0.05).all()
    assert (managed["test_scale"] == "log").all()
    recruits = result["separable_vpa_retrospective"].query("quantity == 'recruits'")
    status = result["separable_vpa_status"].query("quantity == 'recruits'")
    assert list(status["terminal_past"]) == list(recruits["terminal"] < 2000)
    assert list(status["converged_past"]) == list(recruits["converged"] < 2000)
